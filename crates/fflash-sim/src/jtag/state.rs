//! The TAP controller of IEEE 1149.1.

/// The two scan paths.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Path {
    Data,
    Instruction,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum State {
    Reset,
    Idle,
    Select(Path),
    Capture(Path),
    Shift(Path),
    Exit1(Path),
    Pause(Path),
    Exit2(Path),
    Update(Path),
}

impl State {
    #[inline]
    pub(super) fn next(self, tms: bool) -> Self {
        match (self, tms) {
            (Self::Reset | Self::Select(Path::Instruction), true) => Self::Reset,
            (Self::Reset | Self::Idle | Self::Update(_), false) => Self::Idle,
            (Self::Idle | Self::Update(_), true) => Self::Select(Path::Data),
            (Self::Select(Path::Data), true) => Self::Select(Path::Instruction),
            (Self::Select(path), false) => Self::Capture(path),
            (Self::Capture(path) | Self::Shift(path) | Self::Exit2(path), false) => {
                Self::Shift(path)
            }
            (Self::Capture(path) | Self::Shift(path), true) => Self::Exit1(path),
            (Self::Exit1(path) | Self::Pause(path), false) => Self::Pause(path),
            (Self::Pause(path), true) => Self::Exit2(path),
            (Self::Exit1(path) | Self::Exit2(path), true) => Self::Update(path),
        }
    }
}

/// The register between TDI and TDO during a scan.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shifter {
    pub(super) value: u32,
    pub(super) width: u32,
    /// Clocks since the capture.
    pub(super) shifted: u32,
    /// The bit that TDI enters, or 0 if TDI is not connected.
    entry: u32,
}

impl Shifter {
    pub(super) const BYPASS: Self = Self::new(0, 1);

    pub(super) const fn new(value: u32, width: u32) -> Self {
        Self { value, width, shifted: 0, entry: 1 << (width - 1) }
    }

    /// The same register, but filled with zeros in place of TDI.
    pub(super) const fn without_input(self) -> Self {
        Self { entry: 0, ..self }
    }

    #[inline]
    pub(super) fn output(self) -> bool {
        self.value & 1 == 1
    }

    /// Shifts `input` in, and returns the bit that falls out.
    #[inline]
    pub(super) fn shift(&mut self, input: bool) -> bool {
        let output = self.output();
        self.value = self.value >> 1 | if input { self.entry } else { 0 };
        self.shifted = self.shifted.saturating_add(1);
        output
    }
}
