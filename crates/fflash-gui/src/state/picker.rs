//! A file dialog that is open beside the window, and what its answer is for.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, TryRecvError, channel};
use std::thread;

use fflash_core::{Failure, Range};

use super::job_files::SaveChoices;
use super::worker::Wake;
use crate::{FileDialogs, FileKind};

pub enum DialogPurpose {
    OpenFirmware,
    AddFirmware,
    OpenConfig,
    OpenSerials,
    AppendRecords,
    OpenData,
    OpenJob,
    ChooseBackup,
    ChooseKeepFolder,
    SaveJob(SaveChoices),
    SavePackage(SaveChoices),
    SaveLog(String),
    SaveRange(Range),
}

impl DialogPurpose {
    fn kind(&self) -> FileKind {
        match self {
            Self::OpenFirmware | Self::AddFirmware => FileKind::Firmware,
            Self::OpenConfig => FileKind::Config,
            Self::OpenSerials => FileKind::Serials,
            Self::AppendRecords => FileKind::Records,
            Self::OpenData => FileKind::BoardData,
            Self::OpenJob => FileKind::Job,
            Self::ChooseBackup => FileKind::Backup,
            Self::ChooseKeepFolder => FileKind::KeepFolder,
            Self::SaveJob(_) => FileKind::NewJob,
            Self::SavePackage(_) => FileKind::NewPackage,
            Self::SaveLog(_) => FileKind::Log,
            Self::SaveRange(_) => FileKind::Memory,
        }
    }
}

type Answer = (DialogPurpose, Result<Vec<PathBuf>, Failure>);

pub struct Picker {
    dialogs: Arc<dyn FileDialogs>,
    wake: Wake,
    open: Option<Receiver<Answer>>,
}

impl Picker {
    pub fn new(dialogs: Arc<dyn FileDialogs>, wake: Wake) -> Self {
        Self { dialogs, wake, open: None }
    }

    /// Opens a dialog, unless one is open already.
    pub fn ask(&mut self, purpose: DialogPurpose) {
        if self.open.is_some() {
            return;
        }
        let (sender, receiver) = channel();
        let (dialogs, wake) = (self.dialogs.clone(), self.wake.clone());
        self.open = Some(receiver);
        thread::spawn(move || {
            let paths = dialogs.choose(purpose.kind());
            if sender.send((purpose, paths)).is_ok() {
                wake();
            }
        });
    }

    pub fn is_open(&self) -> bool {
        self.open.is_some()
    }

    pub fn poll(&mut self) -> Option<Answer> {
        match self.open.as_ref()?.try_recv() {
            Err(TryRecvError::Empty) => None,
            answer => {
                self.open = None;
                answer.ok()
            }
        }
    }
}
