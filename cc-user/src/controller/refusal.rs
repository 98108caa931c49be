//! Plain reasons for a kernel's refusal, in place of the verifier's.

use super::error::Error;

/// The first release that lets a BPF congestion control set the pacing rate.
const OLDEST: (u32, u32) = (6, 1);

/// `error`, or the cause behind it if that is the kernel's age or its lockdown.
pub(super) fn explain(error: Error) -> Error {
    let system = nix::sys::utsname::uname();
    let release = system.map(|system| system.release().display().to_string());
    explain_on(error, &release.unwrap_or_default())
}

/// The release only explains a failure and never causes one, since vendors backport.
fn explain_on(error: Error, release: &str) -> Error {
    let mut numbers = release.split(|c: char| !c.is_ascii_digit());
    let mut number = || numbers.next()?.parse::<u32>().ok();
    let is_old = number().zip(number()).is_some_and(|it| it < OLDEST);
    match &error {
        // Lockdown hides this helper from every program, and nothing else does from root's.
        Error::Refused { cause, .. } if cause.contains("bpf_probe_read_kernel") => {
            Error::LockedDown
        }
        Error::Refused { .. } | Error::Unsupported(_) | Error::TooNew(_) if is_old => {
            log::debug!("{error}");
            Error::Unsupported(format!("is Linux {release}, which is too old"))
        }
        _ => error,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_old_kernels_refusal_is_put_down_to_its_age() {
        let on = |release| {
            let refused = Error::Refused {
                program: "bbr1__init".into(),
                cause: "no write support to tcp_sock at off 436".into(),
                log: String::new(),
            };
            explain_on(refused, release).to_string()
        };
        let old = on("5.15.0-91-generic");
        assert!(old.contains("5.15.0-91-generic, which is too old; use Linux 6.1"));
        for release in ["6.1.0", "6.12.9+deb12", "10.0", ""] {
            assert!(on(release).contains("no write support"), "{release}");
        }
    }
}
