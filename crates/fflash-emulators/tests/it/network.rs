//! The network drivers as the user opens them, on real sockets.

use std::io::{Read, Write};
use std::net::TcpListener;
use std::thread;

use fflash_emulators::network::xvc;
use fflash_probe::{Hertz, Notice, Probe, ShiftRate, emulation};

use crate::jobs::{assert_programmed, program_job, run_on};
use crate::{IDCODE_8013, READ_IDCODE, assert_clean, bench};

fn open_on(kind: &str, server: impl FnOnce(TcpListener) + Send + 'static) -> Box<dyn Probe> {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let spec = format!("{kind}:{},timeout=120", listener.local_addr().unwrap());
    thread::spawn(move || server(listener));
    fflash_probe::open(&spec.parse().unwrap(), &[]).unwrap()
}

#[test]
fn the_served_chip_is_programmed() {
    let bench = bench("56F8013");
    let chip = bench.chip().clone();
    let (report, events) = std::sync::mpsc::channel();
    let mut probe = open_on("bitbang", move |listener| {
        fflash_sim::serve(&listener, &chip, &mut |event| _ = report.send(event));
    });
    // The core clock is measured in real time here, which a busy computer makes too imprecise.
    let mut job = program_job();
    job.board_clock = Some(Hertz::mhz(8));
    assert_eq!(run_on(&mut *probe, &job).error_text(), None);
    assert_programmed(&bench);
    let tck = probe.usage().tck;
    drop(probe);
    // A violation would come before this.
    assert_eq!(events.recv().unwrap(), fflash_sim::ServerEvent::ClientLeft { tck });
}

#[test]
fn an_xvc_server_may_answer_a_byte_at_a_time() {
    let bench = bench("56F8013");
    let mut server = xvc::connect(&bench);
    let mut probe = open_on("xvc", move |listener| {
        let (mut socket, _) = listener.accept().unwrap();
        socket.set_nodelay(true).unwrap();
        let mut buffer = [0; 256];
        while let Ok(length @ 1..) = socket.read(&mut buffer) {
            server.write_all(&buffer[..length]).unwrap();
            while let Ok(1) = server.read(&mut buffer[..1]) {
                socket.write_all(&buffer[..1]).unwrap();
            }
        }
    });
    assert_eq!(probe.run(&READ_IDCODE).unwrap(), [IDCODE_8013]);
    assert!(!probe.info().reset_line && !probe.info().simulated);
    assert_clean(&bench);
}

#[test]
fn an_xvc_server_that_only_echoes_the_speed_is_noticed() {
    let bench = bench("56F8013");
    let servers = [xvc::connect(&bench), xvc::connect_fixed(&bench, Hertz::khz(500))];
    for (server, rate) in servers.into_iter().zip([ShiftRate::AsSet, ShiftRate::Unknown]) {
        let mut probe = emulation::xvc(Box::new(server), bench.clock()).unwrap();
        probe.set_speed(Hertz::khz(800)).unwrap();
        probe.set_speed(Hertz::khz(400)).unwrap();
        assert_eq!(probe.shift_rate(), rate);
        let warned = matches!(&probe.take_notices()[..], [Notice::Warning(text)] if text.contains("unknown"));
        assert_eq!(warned, rate == ShiftRate::Unknown);
    }
}
