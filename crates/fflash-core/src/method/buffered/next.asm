; What follows each frame in the buffered method.

next_frame:
        moveu.w X:(R3+FRAME_NEXT_AT),R3
        dec.w   Y1
        bne     work
fail:   bra     return
