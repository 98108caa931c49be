//! Adds what our algorithms report from the kernel to a run's trace.

use std::{collections::HashMap, time::Duration};

use crate::controller::{Filter, Sampler};
use cc_core::{
    summary::Summary,
    trace::{Recorder, Trace},
};
use testbed::{Clock, Observed, Observer, Socket};

use super::loaded::Loaded;

pub(super) struct States<'a> {
    loaded: &'a Loaded,
    sampler: Option<Sampler>,
    clock: Option<Clock>,
    /// By the cookie of the flow's socket.
    flows: HashMap<u64, usize>,
}

impl<'a> States<'a> {
    pub(super) fn new(loaded: &'a Loaded) -> Self {
        Self {
            loaded,
            sampler: None,
            clock: None,
            flows: HashMap::new(),
        }
    }
}

impl Observer for States<'_> {
    fn prepare(&mut self, recorder: &Recorder) -> Observed {
        let interval = Duration::from_secs_f64(recorder.state_interval_s());
        for instance in self.loaded.instances() {
            let sampler = match &mut self.sampler {
                Some(sampler) => sampler,
                none => none.insert(Sampler::new(interval, Filter::default())?),
            };
            sampler.watch(instance)?;
        }
        Ok(())
    }

    fn begin(&mut self, clock: Clock) -> Observed {
        self.clock = Some(clock);
        Ok(())
    }

    fn flow_starts(&mut self, flow: usize, socket: &Socket) -> Observed {
        self.flows.insert(socket.cookie()?, flow);
        Ok(())
    }

    fn sample(&mut self, recorder: &mut Recorder) -> Observed {
        let (Some(sampler), Some(clock)) = (&mut self.sampler, self.clock) else {
            return Ok(());
        };
        for sample in sampler.drain()? {
            let mut state = sample.state(0);
            state.time_s = clock.time_s(sample.time_ns());
            if let Some(&flow) = sample.cookie().and_then(|cookie| self.flows.get(&cookie))
                && state.time_s >= 0.0
                && recorder.timeline.bin_at(state.time_s).is_some()
            {
                recorder.observed_state(flow, state, sample.observation());
            }
        }
        Ok(())
    }

    fn conclude(&mut self, _trace: &mut Trace, summary: &mut Summary) -> Observed {
        let Some(sampler) = &self.sampler else {
            return Ok(());
        };
        let dropped = sampler.dropped();
        summary
            .details
            .insert("dropped_samples".into(), dropped.into());
        if dropped > 0 || sampler.pauses() > 0 {
            summary.warnings.push(format!(
                "the flows' states have gaps ({dropped} samples dropped, {} pauses); \
                 the metrics do not depend on them",
                sampler.pauses()
            ));
        }
        Ok(())
    }
}
