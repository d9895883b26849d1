; Reads the low word of ORX after each kind of access to the flash. `gap` comes in between.
;
; In:  R0  a word of flash
;      R1  a register of the flash module
;      D1  rounds
; Out: B   the rounds in which ORX read wrongly

        move.l  #EONCE_DATA,R5          ; a port without scans does not set it
        move.l  #0,B
        nop
        move.w  X:(R5),Y0
.round: move.w  P:(R0)+,X0
        gap
        move.w  X:(R5),Y1
        move.w  X:(R1),X0
        gap
        move.w  X:(R5),X0
        cmp.w   X0,Y0
        bne     .wrong
        cmp.w   Y1,Y0
        beq     .right
.wrong: inc.l   B
.right: dec.w   D
        bne     .round
