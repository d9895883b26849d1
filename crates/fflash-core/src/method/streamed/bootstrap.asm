; Copies the loader from ORX into P RAM, at a quarter of what injecting it would cost, and then
; hashes what the RAM really holds.
;
; In:  R0, R1  where the loader goes
;      C1      its length in longs
;      B       0
; Out: B       the hash of its words, which also proves that the routine ran to its end

bootstrap:
        move.w  C1,X0
.next:  brclr   #RDF,X:(R5+STATUS),.next
        move.l  X:(R5),Y
        inc.l   Y                       ; some chips receive an $FFFFFFFF that was never sent
        beq     .next
        dec.l   Y
        move.w  Y0,P:(R0)+
        move.w  Y1,P:(R0)+
        dec.w   C
        bne     .next

        lsl.w   X0
        clr.w   Y1
        do      X0,.hashed
        move.w  P:(R1)+,Y0
        mix     Y,B,A
.hashed:
        debughlt
        bra     .hashed
