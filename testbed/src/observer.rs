//! A hook for work that goes on beside a run.

use cc_core::{
    summary::Summary,
    trace::{Recorder, Trace},
};

use crate::{Clock, Socket};

/// An error from an observer ends the run.
pub type Observed = Result<(), Box<dyn std::error::Error + Send + Sync>>;

/// Is told what a run does. It is called by the thread that starts the flows, so it must not block.
pub trait Observer: Send {
    /// The network and the flows are ready. This is the one call that may take its time.
    fn prepare(&mut self, _recorder: &Recorder) -> Observed {
        Ok(())
    }

    /// Time zero is fixed, and is a few milliseconds away.
    fn begin(&mut self, _clock: Clock) -> Observed {
        Ok(())
    }

    /// A TCP flow is about to send on `socket`, which already has its algorithm.
    fn flow_starts(&mut self, _flow: usize, _socket: &Socket) -> Observed {
        Ok(())
    }

    /// A TCP flow has reached its stop, or its last byte is acknowledged.
    fn flow_stops(&mut self, _flow: usize) -> Observed {
        Ok(())
    }

    /// Is called many times a second, to add what it has learnt of the flows' states.
    fn sample(&mut self, _recorder: &mut Recorder) -> Observed {
        Ok(())
    }

    /// The run is over, and its result is complete but for what this adds.
    fn conclude(&mut self, _trace: &mut Trace, _summary: &mut Summary) -> Observed {
        Ok(())
    }

    /// What the released `Plan` calls in place of [`Self::conclude`].
    #[doc(hidden)]
    fn finish(&mut self, outcome: &mut cc_model::Outcome) -> Observed {
        self.conclude(&mut outcome.trace, &mut outcome.summary)
    }
}
