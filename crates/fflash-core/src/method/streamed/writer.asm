; The loader's routine that erases and programs. It is two halves that take turns:
;
; - the receiver takes frames from ORX into a ring in X RAM and checks them;
; - the worker (worker.asm) carries out checked frames, in order.
;
; ORX cannot hold the host back, so the worker polls the receiver at least every SERVICE_CYCLES,
; also while it waits for the flash. The host never sends faster than that, nor more than the ring
; has room for. frame.rs describes the frames.
;
; Receiver: R4 where the next long goes, Y1 longs still to come, D the hash, C scratch.
; Worker:   R3 the frame, B1 its mode, A1 its count, R0 the flash, R1 the data.

ACCEPTED        equ     VARIABLES       ; frames that passed their check
DONE            equ     VARIABLES+1     ; frames carried out, and FAILED
INCOMING_AT     equ     VARIABLES+2     ; where the next frame goes
INCOMING_LONGS  equ     VARIABLES+3     ; and its length
STACK           equ     VARIABLES+5     ; odd, with room for one call above it

; Lets the receiver take a long, if one is waiting. It changes the condition codes.
poll    macro
        brclr   #RDF,X:(R5+STATUS),.empty
        jsr     receive
.empty:
        endm

; Runs until the host halts the core.
;
; In:  R3  where the first frame goes
;      Y0  its length in longs
write:  moveu.w #$FFFF,M01              ; addresses must not depend on what came unchecked
        bfclr   #OMR_MODES,OMR
        moveu.w #STACK,SP
        move.l  #0,A
        move.l  A10,X:ACCEPTED
        move.w  R3,X:INCOMING_AT
        move.w  Y0,X:INCOMING_LONGS
        clr.w   Y1

idle:   poll
        move.w  X:DONE,A
        move.w  X:ACCEPTED,X0
        cmp.w   X0,A
        beq     idle
