//! `cclab doctor`: each thing that cclab needs, and how to get it.

use cc_core::text::counted;
use cclab::{
    lab::doctor::{self, Check, Verdict},
    report::Table,
};

use crate::{failure, output::Output};

pub(super) fn run(output: Output) -> anyhow::Result<()> {
    let checks = Vec::from_iter(doctor::checks().into_iter().map(worded));
    let is_missing = |check: &&Check| check.status == Verdict::Missing;
    let missing = checks.iter().filter(is_missing).count();
    let document = serde_json::json!({"ok": missing == 0, "checks": checks});
    output.print(&document, || table(&checks).to_string())?;
    anyhow::ensure!(
        missing == 0,
        "this machine lacks {}",
        counted(missing, "requirement")
    );
    Ok(())
}

/// Names the command or the flag that the check speaks of.
fn worded(mut check: Check) -> Check {
    let Some(remedy) = check.remedy.take() else {
        return check;
    };
    if let Some(detail) = failure::reworded(&check.detail, &remedy) {
        check.detail = detail;
    } else if let Some(fix) = check.fix.take() {
        let reworded = failure::reworded(&fix, &remedy);
        check.fix = reworded.or_else(|| Some(failure::followed_by(fix, &[remedy], false)));
    }
    check
}

fn table(checks: &[Check]) -> Table {
    let mut table = Table::new(["check", "status", "detail"]);
    for check in checks {
        let status = match check.status {
            Verdict::Ok => "ok",
            Verdict::Optional => "optional",
            Verdict::Missing => "MISSING",
            _ => "WARNING",
        };
        table.row([check.name, status, &check.detail]);
        if let Some(fix) = &check.fix {
            table.row(["", "", &format!("fix: {fix}")]);
        }
    }
    table
}
