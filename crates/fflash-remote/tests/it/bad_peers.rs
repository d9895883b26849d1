//! Clients and servers that are broken, silent or something else altogether.

use std::io::Write;
use std::time::Duration;

use fflash_core::job::{Cancel, FlashState};
use fflash_core::{Event, ExitCode, Job, Outcome};
use fflash_remote::Remote;
use serde_json::json;

use crate::support::{GREETING, Rig, greet, program, receive, rest, scripted_server, send, until};

fn run(remote: &Remote, job: &Job) -> Outcome {
    remote.run(None, job, &Cancel::new(), &mut drop)
}

#[test]
fn garbage_is_refused_and_disturbs_no_job() {
    let rig = Rig::holding();
    let client = rig.spawn(program());
    until(|| rig.stage.jobs_begun() == 1);
    for opening in [&b"GET / HTTP/1.1\r\n"[..], b"fflash 2 plain\n", b"fflash 1 rot13\n", &[0xFF]] {
        let mut stream = rig.connect();
        stream.write_all(opening).unwrap();
        assert_eq!(rest(&mut stream), GREETING);
    }
    let mut random = fastrand::Rng::with_seed(6);
    for _ in 0..50 {
        let mut stream = rig.connect();
        greet(&mut stream);
        let length = random.u32(0..200);
        stream.write_all(&length.to_be_bytes()).unwrap();
        stream.write_all(&(0..length).map(|_| random.u8(..)).collect::<Vec<_>>()).unwrap();
        assert_eq!(receive(&mut stream)["failed"]["code"], 3);
    }
    rig.stage.set_hold(false);
    assert!(client.outcome().passed());
    assert_eq!(rig.stage.jobs_begun(), 1);
}

#[test]
fn an_oversized_frame_is_refused_before_it_is_sent() {
    let rig = Rig::start(None);
    let mut stream = rig.connect();
    greet(&mut stream);
    stream.write_all(&((8 << 20) + 1_u32).to_be_bytes()).unwrap();
    let refusal = receive(&mut stream).to_string();
    assert!(refusal.contains("over the limit of 8388608"), "{refusal}");
}

#[test]
fn a_job_with_an_unknown_option_is_refused_and_logged_as_plain_text() {
    let rig = Rig::start(None);
    let mut stream = rig.connect();
    greet(&mut stream);
    send(&mut stream, &json!({"probe": null, "task": {"run": {"new\u{1b}[2J": true}}}));
    assert_eq!(receive(&mut stream)["failed"]["code"], 3);
    assert!(rig.stage.has_logged("unknown field `new\\u{1b}[2J`"));
}

#[test]
fn silent_clients_are_dropped_and_keep_nobody_out() {
    let rig = Rig::start(None);
    let mut silent: Vec<_> = (0..100).map(|_| rig.connect()).collect();
    assert!(rig.run(None, &program()).passed());
    assert_eq!(rest(silent.last_mut().unwrap()), GREETING);
    assert!(rig.stage.has_logged("refused: it stopped answering"));
}

#[test]
fn another_kind_of_server_is_named_as_such() {
    for banner in [&b"CCS 6.1 ready\r\n"[..], b"\x1b[2J", b""] {
        let mut remote = scripted_server(move |mut stream| {
            stream.write_all(banner).unwrap();
            rest(&mut stream);
        });
        remote.timeout = Duration::from_secs(1);
        let outcome = run(&remote, &program());
        assert_eq!((outcome.exit_code, outcome.flash), (ExitCode::Probe, FlashState::Untouched));
        assert!(outcome.message.contains("not an fflash server"), "{}", outcome.message);
        assert!(outcome.help.unwrap().contains("fflash serve"));
    }
}

#[test]
fn a_server_of_another_version_is_named_as_such() {
    let remote = scripted_server(|mut stream| {
        stream.write_all(b"fflash 2 plain\n").unwrap();
        rest(&mut stream);
    });
    assert!(run(&remote, &program()).message.contains("version 2 of the protocol"));
}

#[test]
fn a_server_lost_during_a_job_leaves_the_flash_unknown() {
    for (job, flash) in [(program(), FlashState::Unknown), (Job::default(), FlashState::Untouched)]
    {
        let remote = scripted_server(|mut stream| {
            greet(&mut stream);
            receive(&mut stream);
        });
        let outcome = run(&remote, &job);
        assert_eq!((outcome.exit_code, outcome.flash), (ExitCode::Probe, flash));
    }
}

#[test]
fn a_reply_that_is_no_result_is_never_a_pass() {
    for reply in [
        json!({"outcome": {}}),
        json!({"waited": true}),
        json!({"failed": {"code": 0, "message": ""}}),
        json!({"outcome": {"exit_code": 256}}),
    ] {
        let remote = scripted_server(move |mut stream| {
            greet(&mut stream);
            send(&mut stream, &reply);
            rest(&mut stream);
        });
        assert!(!run(&remote, &program()).passed());
    }
}

#[test]
fn a_servers_text_is_made_printable() {
    let remote = scripted_server(|mut stream| {
        greet(&mut stream);
        send(&mut stream, &json!({"event": {"event": "note", "text": "\u{1b}[2J"}}));
        send(&mut stream, &json!({"outcome": {"exit_code": 4, "parts": ["\u{7}"]}}));
        rest(&mut stream);
    });
    let mut events = Vec::new();
    let outcome = remote.run(None, &program(), &Cancel::new(), &mut |event| events.push(event));
    assert_eq!(events, [Event::Note { text: "\\u{1b}[2J".into() }]);
    assert_eq!(outcome.parts, ["\\u{7}"]);
}
