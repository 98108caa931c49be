//! `cc_model::fluid`
#![cfg_attr(rustfmt, rustfmt::skip)]

use cc_model::fluid::{Model, Options, predict};
use cc_model::scenario::Scenario;
use cc_model::{BadInput, Outcome};
use std::fmt::{Debug, Display};
use std::str::FromStr;

const _: fn(&Scenario, &Options) -> Result<Outcome, BadInput> = predict;

fieldless_enum!(Model { Linux, Paper, Mwli });
implements!(Model:
    Clone + Copy + Debug + Default + PartialEq + Eq + Display + FromStr<Err = BadInput>
    + Shareable + Unwinds
);
const _: [Model; 3] = Model::ALL;
const _: fn(Model) -> &'static str = Model::name;

exhaustive_struct!(Options { model: Model, step_s: Option<f64>, variables: bool });
implements!(Options: Clone + Debug + Default + PartialEq + Shareable + Unwinds);

mod window {
    use cc_model::BadInput;
    use cc_model::algorithm::Algorithm;
    use cc_model::fluid::window::{Cubic, Function, Htcp, Reno, WindowFunction, of};
    use std::fmt::Debug;

    const _: fn(&Algorithm) -> Result<Function, BadInput> = of;

    const _: Option<&dyn WindowFunction> = None;

    struct FullWindowFunction;
    impl WindowFunction for FullWindowFunction {
        fn window_pkt(&self, _: f64, _: f64, _: f64) -> f64 { unreachable!() }
    }

    variants!(Function { Reno(Reno), Cubic(Cubic), Htcp(Htcp) });
    implements!(Function: Clone + Copy + Debug + PartialEq + WindowFunction + Shareable + Unwinds);

    exhaustive_struct!(Reno { kept: f64 });
    implements!(Reno: Clone + Copy + Debug + PartialEq + WindowFunction + Shareable + Unwinds);

    exhaustive_struct!(Cubic { removed: f64, c: f64 });
    implements!(Cubic: Clone + Copy + Debug + PartialEq + WindowFunction + Shareable + Unwinds);

    exhaustive_struct!(Htcp { kept: f64, low_speed_s: f64, reference_rtt_s: Option<f64> });
    implements!(Htcp: Clone + Copy + Debug + PartialEq + WindowFunction + Shareable + Unwinds);
    const _: fn(&Htcp, f64) -> f64 = Htcp::linear_until_s;
}
