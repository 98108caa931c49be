//! Runs a crate's shared library in this process.
#![allow(
    unsafe_code,
    reason = "this is the boundary to code that is loaded at run time"
)]

use std::path::Path;

use cc_common::{
    CaState, Event, Phase, Snapshot,
    observe::Readings,
    tcb::{AckSample, Tcb},
};
use cc_core::{Result, algorithm::Instance, error};

use super::{
    abi::{Exports, PANICKED, State, Text, View},
    workspace::FOLDER_MARK,
};

/// A library that is never unloaded, since states and threads may outlive any owner.
#[derive(Clone, Copy)]
pub(super) struct Library {
    exports: &'static Exports,
    /// The crate's folder, for the place of a panic.
    folder: &'static str,
}

impl Library {
    /// `file` must have been built from our wrapper.
    pub(super) fn open(file: &Path, folder: &Path) -> Result<Self> {
        let failed = |cause: libloading::Error| {
            error!(
                System,
                "cannot load {}: {cause}", file.display();
                "keep the cache on a file system that lets programs run, by setting CCLAB_CACHE"
            )
        };
        // SAFETY: to name a crate is to ask that its code be run.
        let library = unsafe { libloading::Library::new(file) }.map_err(failed)?;
        let library: &'static _ = Box::leak(Box::new(library));
        // SAFETY: the wrapper defines this static with this type, from the same file `abi.rs`.
        let exports = unsafe {
            library
                .get::<*const Exports>(b"CCLAB_EXPORTS")
                .map(|it| &**it)
        };
        Ok(Self {
            exports: exports.map_err(failed)?,
            folder: folder.display().to_string().leak(),
        })
    }

    /// The algorithm's description as JSON.
    pub(super) fn describe(self) -> String {
        copy((self.exports.describe)())
    }

    /// Refuses a state that would start otherwise in the kernel than in the simulator.
    pub(super) fn check_default(self) -> Result<()> {
        match copy((self.exports.zeros)()).as_str() {
            "" => Ok(()),
            zeros => Err(error!(
                Invalid,
                "the kernel starts the state as zero bytes, `{zeros}`, which is not its `Default`";
                "set the fields that differ in `init`"
            )
            .at(self.folder)),
        }
    }

    pub(super) fn instantiate(self) -> Box<dyn Instance> {
        let state = (self.exports.create)();
        if state.is_null() {
            self.unwind();
        }
        Box::new(Connection {
            library: self,
            state,
        })
    }

    /// Carries the library's panic on into our own code, where the engines catch it.
    #[cold]
    fn unwind(self) -> ! {
        let message = copy((self.exports.panic)()).replace(FOLDER_MARK, self.folder);
        std::panic::resume_unwind(Box::new(message))
    }
}

fn copy(text: Text) -> String {
    // SAFETY: the library has just returned it, and it lasts until this thread next calls that.
    let bytes = unsafe { std::slice::from_raw_parts(text.start, text.bytes) };
    String::from_utf8_lossy(bytes).into_owned()
}

struct Connection {
    library: Library,
    state: State,
}

// SAFETY: the wrapper requires the state to be `Send` and `Sync`, and this is its only owner.
unsafe impl Send for Connection {}
// SAFETY: as above, and the hooks that take `&self` here do so there too.
unsafe impl Sync for Connection {}

impl Drop for Connection {
    fn drop(&mut self) {
        // SAFETY: `create` made it, and it is freed only here.
        unsafe { (self.library.exports.free)(self.state) }
    }
}

macro_rules! call {
    ($self:ident.$hook:ident($($argument:expr),*)) => {{
        // SAFETY: the state is live, and borrowed as the hook borrows it.
        let result = unsafe { ($self.library.exports.$hook)($self.state, $($argument),*) };
        if result == PANICKED {
            $self.library.unwind();
        }
        result as u32
    }};
}

impl Instance for Connection {
    fn init(&mut self, tcb: &mut Tcb) {
        call!(self.init(tcb));
    }

    fn ssthresh(&mut self, tcb: &mut Tcb) -> u32 {
        call!(self.ssthresh(tcb))
    }

    fn undo_cwnd(&mut self, tcb: &mut Tcb) -> u32 {
        call!(self.undo_cwnd(tcb))
    }

    fn cong_avoid(&mut self, tcb: &mut Tcb, acked: u32) {
        call!(self.cong_avoid(tcb, acked));
    }

    /// A crate gets the signals of a stock kernel, which is what it will run in.
    fn cong_control(&mut self, tcb: &mut Tcb, sample: &AckSample<'_>) {
        call!(self.cong_control(tcb, &sample.rate));
    }

    fn pkts_acked(&mut self, tcb: &mut Tcb, acked: u32, rtt_us: i32) {
        call!(self.pkts_acked(tcb, acked, rtt_us));
    }

    fn set_state(&mut self, tcb: &mut Tcb, new: CaState) {
        call!(self.set_state(tcb, new as u8));
    }

    fn cwnd_event(&mut self, tcb: &mut Tcb, event: Event) {
        let raw = match event {
            Event::TxStart => 0,
            Event::Timeout => 3,
        };
        call!(self.cwnd_event(tcb, raw));
    }

    fn min_tso_segs(&self, tcb: &Tcb) -> u32 {
        call!(self.min_tso_segs(tcb))
    }

    fn snapshot(&self, tcb: &Tcb) -> Snapshot {
        let mut view = View::default();
        call!(self.snapshot(tcb, &mut view));
        Snapshot {
            phase: Phase::from_raw(view.phase).unwrap_or_default(),
            bandwidth: view.bandwidth,
            min_rtt_us: view.min_rtt_us,
            pacing_gain: view.pacing_gain,
            cwnd_gain: view.cwnd_gain,
            inflight_hi: view.inflight_hi,
            inflight_lo: view.inflight_lo,
        }
    }

    fn observe(&self, tcb: &Tcb, readings: &mut Readings) {
        call!(self.observe(tcb, readings));
    }
}
