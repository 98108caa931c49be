//! The modules that are now `cc_core`'s.

/// Defines functions that call those of the same name in `$module`, and convert the error.
macro_rules! refusing {
    ($module:ident: $($name:ident($($argument:ident: $type:ty),*) -> $result:ty;)*) => {$(
        pub fn $name($($argument: $type),*) -> Result<$result, cc_core::released::BadInput> {
            Ok(cc_core::$module::$name($($argument),*)?)
        }
    )*};
}

pub mod algorithm {
    pub use cc_core::algorithm::{Algorithm, show};
}

pub mod maxmin {
    pub use cc_core::maxmin::{Allocation, Bandwidth, Bottleneck, Network, Phase, Phases, Share};
    use cc_core::{maxmin, released::Scenario};

    pub fn binned_rates_bps(scenario: &Scenario, edges_s: &[f64]) -> Vec<Vec<f64>> {
        maxmin::binned_rates_bps(&scenario.unchecked(), edges_s)
    }

    pub fn mean_rates_bps(scenario: &Scenario, from_s: f64, to_s: f64) -> Vec<f64> {
        maxmin::mean_rates_bps(&scenario.unchecked(), from_s, to_s)
    }

    pub fn without_sizes(scenario: &Scenario) -> Scenario {
        let resolved = maxmin::without_sizes(&scenario.unchecked());
        let mut scenario = scenario.clone();
        for (flow, resolved) in scenario.flows.iter_mut().zip(&resolved.flows) {
            (flow.size_bytes, flow.stop_s) = (resolved.size_bytes, resolved.stop_s);
        }
        scenario
    }

    pub fn phases(scenario: &Scenario) -> Phases {
        maxmin::phases(&scenario.unchecked())
    }
}

pub mod metrics {
    pub use cc_core::metrics::{
        Difference, FlowDifference, LinkDifference, Window, mean_and_ci95, mean_of_runs,
        set_fairness, summarize,
    };
    use cc_core::{released::Scenario, summary::Summary, trace::Trace};

    pub fn summarize_run(engine: &str, scenario: &Scenario, trace: &Trace) -> Summary {
        cc_core::metrics::summarize_run(engine, &scenario.unchecked(), trace)
    }
}

pub mod scenario {
    pub use cc_core::{
        experiment::{
            Buffer, Cca, Codel, DeliveryTrace, FORMAT, Initial, Loss, Pi, Rate, Red, Schedule,
            limits,
        },
        released::{Flow, Link, Queue, Scenario},
    };
}

pub mod store {
    use std::{
        io,
        path::{Path, PathBuf},
    };

    pub use cc_core::{
        released::Draft,
        store::{PREDICTED, Replace, SUMMARY, SeriesWriter, folder_of},
    };
    use cc_core::{
        released::{BadInput, Scenario},
        store,
        summary::Summary,
    };

    use crate::released::outcome::Outcome;

    refusing! { store: read_summary(folder: &Path) -> Summary; }

    pub fn read(folder: &Path) -> Result<Outcome, BadInput> {
        store::read(folder)?.try_into()
    }

    pub fn write(folder: &Path, outcome: &Outcome) -> io::Result<()> {
        store::write(folder, &outcome.into())
    }

    pub fn write_scenario(folder: &Path, scenario: &Scenario) -> io::Result<PathBuf> {
        store::write_scenario(folder, &scenario.unchecked())
    }
}

pub mod text {
    use std::path::Path;

    pub use cc_core::text::{csv_cell, fold, suggest};

    refusing! { text:
        read_bytes(path: &Path, limit_bytes: u64) -> Vec<u8>;
        read(path: &Path, limit_bytes: u64) -> String;
        decode(bytes: Vec<u8>) -> String;
    }
}

pub mod units {
    pub use cc_core::units::{show_bytes, show_number, show_rate, show_share, show_time, tidy};

    refusing! { units:
        split(text: &str) -> (f64, &str);
        parse_time_s(text: &str) -> f64;
        parse_rate_bps(text: &str) -> f64;
        parse_bytes(text: &str) -> f64;
        parse_packets(text: &str) -> f64;
        parse_share(text: &str) -> f64;
    }
}
