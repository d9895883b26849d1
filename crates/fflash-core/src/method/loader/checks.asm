; Reading flash, and the test of RAM.

; Reads the flash word at R0 into `word` and steps on. IN_X in B1 picks the memory space.
fetch   macro   word
        brclr   #IN_X,B1,.from_p
        move.w  X:(R0)+,word
        bra     .fetched
.from_p:
        move.w  P:(R0)+,word
.fetched:
        endm

; Fills X RAM from 0 with a sequence that never repeats, and reads it back. The second pass is the
; complement of the first, so every bit is tried both ways.
;
; Out: D  the bits that were wrong in any long
test_ram:
        move.l  #RAM_STEP,B
        move.l  #0,D
        move.w  #RAM_LONGS,X0
        move.l  #0,A
.pass:  tfr     A,C
        move.l  #0,R0
        move.l  #0,R1
        do      X0,.filled
        move.l  A10,X:(R0)+
        add     B,A
.filled:
        do      X0,.compared
        move.l  X:(R1)+,Y
        eor.l   C,Y
        or.l    Y,D
        add     B,C
.compared:
        move.l  #-1,A
        neg     B,B                     ; RAM_STEP is positive, so this is negative just once
        blt     .pass
        bra     return
