//! The two network drivers on real sockets, against servers that behave and that do not.

use std::io::{BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use fflash_probe::{Op, Probe, ProbeError, ProbeErrorKind, Scan};

/// Serves one client on loopback, and returns the address.
fn serve<T: Send + 'static>(
    talk: impl FnOnce(TcpStream) -> T + Send + 'static,
) -> (String, JoinHandle<T>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    (address, thread::spawn(move || talk(listener.accept().unwrap().0)))
}

fn open(spec: &str) -> Result<Box<dyn Probe>, ProbeError> {
    fflash_probe::open(&spec.parse()?, &[])
}

/// A remote_bitbang server with TDO wired to TDI, which reads nothing while it cannot write.
/// Returns each request with the time that it was seen.
fn echo_server(mut stream: TcpStream) -> Vec<(u8, Instant)> {
    let (mut requests, mut tdi) = (Vec::new(), 0);
    for request in BufReader::new(stream.try_clone().unwrap()).bytes().map(Result::unwrap) {
        requests.push((request, Instant::now()));
        match request {
            b'0'..=b'7' => tdi = request & 1,
            b'R' => stream.write_all(&[b'0' + tdi]).unwrap(),
            _ => {}
        }
    }
    requests
}

fn wait_for_the_client_to_go(mut stream: TcpStream) {
    let _ = stream.read_to_end(&mut Vec::new());
}

#[test]
fn a_long_batch_is_pipelined() {
    let (address, _) = serve(echo_server);
    let mut probe = open(&format!("bitbang:{address},timeout=120")).unwrap();
    let values: Vec<u64> = (0..1000u64).map(|n| n.wrapping_mul(0x9E37_79B9_7F4A_7C15)).collect();
    let batch: Vec<Op> = values.iter().map(|&tdi| Scan::data(64, tdi).captured().into()).collect();
    assert_eq!(probe.run(&batch).unwrap(), values);
    assert_eq!((probe.usage().tck, probe.usage().round_trips), (69_000, 10));
}

#[test]
fn a_delay_is_a_minimum_at_the_pins_and_dropping_releases_them() {
    const DELAY: Duration = Duration::from_millis(30);
    let (address, server) = serve(|stream| {
        thread::sleep(2 * DELAY);
        echo_server(stream)
    });
    let mut probe = open(&format!("bitbang:{address},timeout=120")).unwrap();
    probe.run(&[Op::Reset(true), Op::Delay(DELAY), Op::TestReset(true)]).unwrap();
    drop(probe);
    let seen = server.join().unwrap();
    assert_eq!(seen.iter().map(|&(request, _)| request).collect::<Vec<_>>(), b"3rRsRuRrRQ");
    assert!(seen[5].1 - seen[3].1 >= DELAY);
}

#[test]
fn a_server_is_one_probe_to_this_computer() {
    let (address, _) = serve(wait_for_the_client_to_go);
    let _first = open(&format!("bitbang:{address}")).unwrap();
    let second = open(&format!("xvc:{address},timeout=1,no-reset"));
    assert_eq!(second.err().unwrap().kind, ProbeErrorKind::Busy);
}

#[test]
fn silence_garbage_and_hanging_up_are_each_named() {
    type Server = fn(TcpStream);
    let garbage: Server = |mut stream| {
        let _ = stream.write_all(b"SSH-2.0-\x1B[2J\r\n");
        wait_for_the_client_to_go(stream);
    };
    let hanging_up: Server = |stream| {
        let _ = stream.shutdown(std::net::Shutdown::Write);
        wait_for_the_client_to_go(stream);
    };
    let cases = [
        (wait_for_the_client_to_go as Server, "0.2", "did not answer in time"),
        (garbage, "120", "does not follow its protocol"),
        (hanging_up, "120", "closed the connection"),
    ];
    for kind in ["bitbang", "xvc"] {
        for (server, timeout, cause) in cases {
            let (address, _) = serve(server);
            let probe = open(&format!("{kind}:{address},timeout={timeout}"));
            let error = probe.and_then(|mut probe| probe.run(&[Op::TapReset])).unwrap_err();
            assert_eq!(error.kind, ProbeErrorKind::Lost, "{error}");
            assert!(error.message.contains(cause) && error.message.contains(&address), "{error}");
            assert!(!error.message.contains('\x1B'));
        }
    }
}

#[test]
fn a_late_reply_never_answers_a_later_batch() {
    let (go, wait) = std::sync::mpsc::channel();
    let (address, _) = serve(move |mut stream| {
        wait.recv().unwrap();
        let _ = stream.write_all(&[b'1'; 100]);
        wait_for_the_client_to_go(stream);
    });
    let mut probe = open(&format!("bitbang:{address},timeout=0.2")).unwrap();
    let first = probe.run(&[Op::TapReset]).unwrap_err();
    go.send(()).unwrap();
    assert_eq!(probe.run(&[Op::TapReset]), Err(first));
}
