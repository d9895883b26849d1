; What the bootstrap and the loader share. Names in capitals that are not defined here come from
; the host (code.rs).
;
; The host calls a routine by setting registers and the PC and leaving debug mode. R5 always points
; at the EOnCE data registers: reading there gives ORX, writing fills OTX, and one word below is
; their status.
;
; Only instruction forms that the vendor's assembler is known to produce are used.

STATUS  equ     -1                      ; offset of OTXRXSR from R5

; Stirs `value` into `hash` with one round of Jenkins' one-at-a-time hash, on 32 bits. A round is
; reversible, so one wrong long always shows. `scratch` may be `value`.
mix     macro   value,hash,scratch
        add     value,hash
        tfr     hash,scratch
        asll.l  #10,scratch
        add     scratch,hash
        tfr     hash,scratch
        lsrr.l  #6,scratch
        eor.l   scratch,hash
        endm
