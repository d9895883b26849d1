//! One probe of a line, and the boards that come and go there.

use std::sync::mpsc::Sender;

use fflash_core::Failure;
use fflash_remote::Presence;

use super::run_state::RunState;
use super::{Board, Line, LineEvent, Repeat};
use crate::Programmer;

/// What a position tells the thread that runs the line.
pub(super) enum Message {
    Event(LineEvent),
    Board(Box<Board>),
}

pub(super) struct Position<'a> {
    pub line: &'a Line,
    pub run: &'a RunState<'a>,
    pub index: usize,
    pub programmer: &'a mut Programmer,
    pub outbox: Sender<(usize, Message)>,
}

impl Position<'_> {
    pub fn work(mut self) {
        let worked = match self.run.repeat {
            Repeat::Once => self.do_board(),
            Repeat::Boards(_) | Repeat::Forever => self.do_boards(),
        };
        if let Err(failure) = worked {
            self.send(Message::Event(LineEvent::Stopped(failure)));
        }
    }

    fn do_boards(&mut self) -> Result<(), Failure> {
        while self.wait(Presence::Present, LineEvent::AwaitingBoard)? && self.run.claim_board() {
            self.do_board()?;
            if !self.wait(Presence::Absent, LineEvent::AwaitingRemoval)? {
                break;
            }
        }
        Ok(())
    }

    fn wait(&mut self, wanted: Presence, event: LineEvent) -> Result<bool, Failure> {
        if self.run.waits.ends_waiting() || self.run.cancel.ends_waiting() {
            return Ok(false);
        }
        self.send(Message::Event(event));
        let (index, outbox) = (self.index, &self.outbox);
        let report = &mut |event| drop(outbox.send((index, Message::Event(LineEvent::Job(event)))));
        self.programmer.watch(wanted, &self.run.waits, report)
    }

    /// Does the board that is there. An error is one that the next board would meet too.
    fn do_board(&mut self) -> Result<(), Failure> {
        let (index, outbox) = (self.index, &self.outbox);
        let report = &mut |event| drop(outbox.send((index, Message::Event(event))));
        let (board, fault) = self.line.do_board(index, self.programmer, self.run, report);
        self.send(Message::Board(Box::new(board)));
        fault.map_or(Ok(()), Err)
    }

    fn send(&self, message: Message) {
        // The inbox outlives the positions.
        let _ = self.outbox.send((self.index, message));
    }
}
