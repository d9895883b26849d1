#!/usr/bin/env tclsh
# Stands in for CCS: `ccs.tcl -nogfx -file SCRIPT` runs SCRIPT with CCS's commands defined.
# They pass themselves on to the emulated USB TAP, whose serial number is its port on loopback.

proc forward {args} {
    puts $::tap [join $args]
    flush $::tap
    set reply [gets $::tap]
    if {![regexp {^ok (.*)$} $reply -> result]} { error $reply }
    return $result
}

# A list must arrive as one argument, so the arguments are counted.
proc write_mem {position address size space values} {
    forward ccs::write_mem $position $address $size $space $values
}

proc delete {what} {}

proc config {what converter} {
    if {$what ne "cc" || ![regexp {^utap:([0-9]+)$} $converter -> port]} {
        error "CC not present"
    }
    set ::tap [socket 127.0.0.1 $port]
    fconfigure $::tap -translation lf
}

namespace eval ccs {}
namespace eval jtag {}
foreach command {
    ccs::config_chain ccs::config_template ccs::set_max_tck ccs::reset_to_debug ccs::reset_to_user
    ccs::stop_core ccs::run_core ccs::read_reg ccs::write_reg ccs::read_mem
    jtag::lock jtag::unlock jtag::state_move jtag::scan_out jtag::scan_io jtag::set_pin
} {
    interp alias {} $command {} forward $command
}
interp alias {} ccs::write_mem {} write_mem

if {[lrange $argv 0 1] ne "-nogfx -file"} { exit 2 }
source [lindex $argv 2]
