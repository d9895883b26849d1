; Carries out the frame at R3, which has passed its check. frame.rs describes it.
;
; It ends at `next_frame` or `fail`, and calls the macro `poll` often; the method defines those. The
; flash controller defines `run_commands`, which follows this file and may run on into
; `next_frame`. It gets:
;
;   B1  the frame's mode        A1  how many commands       Y0  the command
;   R0  the flash address       R1  the data
;
; All of this may change R0 to R2, A, X0 and Y0. It may also use C, which `poll` changes.

        move.w  X:(R3+FRAME_MODE),B
        adda    #FRAME_PAYLOAD,R3,R1
        brclr   #PACKED,B1,start

; Unpacks the payload to FRAME_DATA_AT. A flag word describes up to 15 tokens from its top bit down,
; and ends in a 1. A token is a literal word or, if its flag is set, a match: the number of words
; less one in the top four bits, and below them the X address to copy from. A match of 0 ends it.
unpack: moveu.w X:(R3+FRAME_DATA_AT),R0
.flags: move.w  X:(R1)+,Y0
.token: poll
        lsl.w   Y0
        beq     .flags
        move.w  X:(R1)+,X0
        bcs     .match
        move.w  X0,X:(R0)+
        bra     .token
.match: move.w  X0,A
        lsrr.w  #12,A
        beq     start
        bfclr   #$F000,X0
        moveu.w X0,R2
        inc.w   A
        do      A1,.copied
        move.w  X:(R2)+,X0
        move.w  X0,X:(R0)+
.copied:
        bra     .token

start:  move.l  X:(R3+FRAME_ADDRESS),R0
        moveu.w X:(R3+FRAME_DATA_AT),R1
        move.w  X:(R3+FRAME_COUNT),A
        move.w  X:(R3+FRAME_COMMAND),Y0
        brclr   #READ_BLANK,B1,run_commands

; Checks that A1 words read as erased.
check_blank:
        poll
        fetch   X0
        inc.w   X0
        bne     fail
        dec.w   A
        bne     check_blank
        bra     next_frame

