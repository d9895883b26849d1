; Watches the low word of ORX while the host writes the same value again.
;
; Out: Y0  what it held at first
;      B   how often it held something else

        move.l  #0,B
        move.w  X:(R5),Y0
.look:  move.w  X:(R5),X0
        cmp.w   X0,Y0
        beq     .same
        inc.l   B
.same:  brclr   #RDF,X:(R5-1),.look
        move.l  X:(R5),A
