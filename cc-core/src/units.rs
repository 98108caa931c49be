//! Quantities as people write and read them. Values are SI: seconds, bit/s, bytes, fractions.

use crate::{Result, fail};

/// Splits `1.5 Gbit` into its number and its unit.
pub fn split(text: &str) -> Result<(f64, &str)> {
    let text = text.trim();
    let bytes = text.as_bytes();
    let digit_at = |at: usize| bytes.get(at).is_some_and(u8::is_ascii_digit);
    let in_number = |at: usize| match bytes[at] {
        b'0'..=b'9' | b'.' | b',' | b'_' | b'+' | b'-' => true,
        b'e' | b'E' => at > 0 && (digit_at(at + 1) || digit_at(at + 2)),
        _ => false,
    };
    let end = (0..bytes.len()).find(|&at| !in_number(at));
    let (digits, unit) = text.split_at(end.unwrap_or(bytes.len()));
    if let Some((_, after)) = digits.split_once(',')
        && (after.len() == 3 || after.contains([',', '.']))
    {
        fail!(
            Invalid,
            "the comma in `{text}` is ambiguous";
            "use a decimal point and no separators"
        );
    }
    match digits.replace('_', "").replace(',', ".").parse::<f64>() {
        Ok(number) if number < 0.0 => {
            fail!(Invalid, "`{text}` is negative"; "it must be zero or more")
        }
        Ok(number) if number.is_finite() => Ok((number.abs(), unit.trim())),
        _ => fail!(Invalid, "`{text}` does not start with a number"),
    }
}

fn parse(
    text: &str,
    what: &str,
    example: &str,
    convert: impl Fn(f64, &str) -> Option<f64>,
) -> Result<f64> {
    let (number, unit) = split(text)?;
    if unit.is_empty() {
        fail!(Invalid, "`{text}` has no unit"; "write {what} such as \"{number}{example}\"");
    }
    match convert(number, unit) {
        Some(value) if value.is_finite() => Ok(value),
        _ => fail!(Invalid, "`{text}` is not {what}"; "write it like \"{number}{example}\""),
    }
}

/// `number` times a power of ten. Going through text keeps `31.4ms` equal to `0.0314s`.
fn shifted(number: f64, exponent: i32) -> Option<f64> {
    format!("{number}e{exponent}").parse().ok()
}

/// Splits off a decimal prefix, and gives its exponent.
fn prefix(unit: &str) -> (i32, &str) {
    const PREFIXES: [(&str, i32); 4] = [("kilo", 3), ("mega", 6), ("giga", 9), ("tera", 12)];
    let matched = PREFIXES.iter().find_map(|&(long, exponent)| {
        let rest = unit.strip_prefix(long).or(unit.strip_prefix(&long[..1]))?;
        Some((exponent, rest))
    });
    matched.unwrap_or((0, unit))
}

/// A time, such as `10ms` or `2 min`, in seconds.
pub fn parse_time_s(text: &str) -> Result<f64> {
    parse(text, "a time", "ms", |number, unit| {
        let unit = unit.to_lowercase();
        let singular = unit.strip_suffix('s').filter(|rest| rest.len() > 1);
        match singular.unwrap_or(&unit) {
            "ns" | "nsec" | "nanosecond" => shifted(number, -9),
            "us" | "µ" | "μ" | "usec" | "microsecond" => shifted(number, -6),
            "ms" | "msec" | "millisecond" => shifted(number, -3),
            "s" | "sec" | "second" => Some(number),
            "min" | "minute" => Some(number * 60.0),
            "h" | "hr" | "hour" => Some(number * 3600.0),
            _ => None,
        }
    })
}

/// A rate, such as `100Mbit`, `100 Mbps` or `1.5G`, in bit/s. `MB/s` and `Mbyte/s` count bytes.
pub fn parse_rate_bps(text: &str) -> Result<f64> {
    parse(text, "a rate", "Mbit", |number, unit| {
        let lower = unit.to_lowercase().replace(' ', "");
        let (exponent, rest) = prefix(&lower);
        let per = ["/second", "/sec", "/s", "persecond", "ps"];
        let base = per.iter().find_map(|per| rest.strip_suffix(per));
        let bits = match base.unwrap_or(rest) {
            // All capitals, as in `MBPS`, is a letter case and not a claim of bytes.
            "b" if unit.ends_with("B/s") || unit.ends_with("Bps") => 8.0,
            "byte" | "bytes" if base.is_some() => 8.0,
            "b" if base.is_some() || !unit.ends_with('B') => 1.0,
            "bit" | "bits" => 1.0,
            "" if base.is_none() => 1.0,
            _ => return None,
        };
        Some(shifted(number, exponent)? * bits)
    })
}

/// A size, such as `1514B`, `250kB` or `4 MiB`, in bytes.
pub fn parse_bytes(text: &str) -> Result<f64> {
    parse(text, "a size", "kB", |number, unit| {
        match prefix(&unit.to_lowercase()) {
            (exponent, "b" | "byte" | "bytes") => shifted(number, exponent),
            (exponent @ 3.., "ib") => Some(number * 1024_f64.powi(exponent / 3)),
            _ => None,
        }
    })
}

/// A number of packets, such as `166pkt`.
pub fn parse_packets(text: &str) -> Result<f64> {
    parse(text, "a number of packets", "pkt", |number, unit| {
        let unit = unit.to_lowercase();
        let names = ["p", "pkt", "packet", "seg", "segment"];
        names
            .contains(&unit.trim_end_matches('s'))
            .then_some(number)
    })
}

/// A share, such as `0.1%`, as a fraction.
pub fn parse_share(text: &str) -> Result<f64> {
    parse(text, "a percentage", "%", |number, unit| {
        let percent = matches!(unit.to_lowercase().as_str(), "%" | "percent" | "pct");
        shifted(number, -2).filter(|_| percent)
    })
}

/// `value` to twelve significant digits, which drops the noise of binary arithmetic.
pub fn tidy(value: f64) -> f64 {
    format!("{value:.11e}").parse().unwrap_or(value)
}

/// `value` to three significant digits, or all its whole digits.
pub fn show_number(value: f64) -> String {
    if value == 0.0 || !value.is_finite() {
        return format!("{}", value + 0.0);
    }
    let decimals = (2.0 - value.abs().log10().floor()).clamp(0.0, 12.0) as usize;
    let text = format!("{value:.decimals$}");
    if text.contains('.') {
        text.trim_end_matches('0').trim_end_matches('.').to_owned()
    } else {
        text
    }
}

fn show(value: f64, units: &[(f64, &str)]) -> String {
    // 999.5 would round to 1000 of the smaller unit.
    let fitting = units.iter().rfind(|(size, _)| value.abs() >= size * 0.9995);
    let (size, unit) = fitting.unwrap_or(&units[0]);
    format!("{} {unit}", show_number(value / size))
}

/// A time for people, such as `31.4 ms`.
pub fn show_time(seconds: f64) -> String {
    if seconds == 0.0 {
        return "0 s".to_owned();
    }
    show(seconds, &[(1e-6, "us"), (1e-3, "ms"), (1.0, "s")])
}

/// A rate for people, such as `96.4 Mbit/s`.
pub fn show_rate(bps: f64) -> String {
    const UNITS: [(f64, &str); 4] = [
        (1.0, "bit/s"),
        (1e3, "kbit/s"),
        (1e6, "Mbit/s"),
        (1e9, "Gbit/s"),
    ];
    show(bps, &UNITS)
}

/// A size for people, such as `250 kB`.
pub fn show_bytes(bytes: f64) -> String {
    show(bytes, &[(1.0, "B"), (1e3, "kB"), (1e6, "MB"), (1e9, "GB")])
}

/// A fraction for people, such as `1.25%`.
pub fn show_share(fraction: f64) -> String {
    format!("{}%", show_number((fraction * 1e5).round() / 1e3))
}

/// A wait, to the precision that a person cares for: `40 s`, `12 min`, `3.5 h`.
pub fn show_roughly(time_s: f64) -> String {
    match time_s {
        ..120.0 => format!("{time_s:.0} s"),
        120.0..7200.0 => format!("{:.0} min", time_s / 60.0),
        _ => format!("{:.1} h", time_s / 3600.0),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rates_read_as_people_write_them() {
        let spellings = [
            "100Mbit",
            "100 Mbps",
            "100mbit",
            "100 Mbit/s",
            "0.1G",
            "100MBPS",
            "100 Mb/s",
            "12.5MB/s",
            "1e8bit",
            "0,1 Gbit",
            "100 megabits per second",
            "100\u{a0}Mbits/sec",
        ];
        for text in spellings {
            assert_eq!(parse_rate_bps(text), Ok(100e6), "{text}");
        }
    }

    #[test]
    fn one_time_in_any_unit_is_one_number() {
        for text in [
            "31.4ms",
            "31.4 MS",
            "0.0314s",
            "31400us",
            "31400 µs",
            "31.4 msecs",
        ] {
            assert_eq!(parse_time_s(text), Ok(0.0314), "{text}");
        }
        assert_eq!(parse_time_s("2 minutes"), Ok(120.0));
    }

    #[test]
    fn sizes_and_shares() {
        assert_eq!(parse_bytes("250kB"), Ok(250e3));
        assert_eq!(parse_bytes("1 MiB"), Ok(1_048_576.0));
        assert_eq!(parse_packets("166 Packets"), Ok(166.0));
        assert_eq!(parse_share("0.1 %"), Ok(0.001));
    }

    #[test]
    fn what_could_mean_two_things_is_refused() {
        for text in [
            "100",
            "100MB",
            "1,000Mbit",
            "-1Mbit",
            "fast",
            "1e999G",
            "10ms",
            "",
        ] {
            assert!(parse_rate_bps(text).is_err(), "{text}");
        }
    }

    #[test]
    fn values_show_three_digits() {
        assert_eq!(show_rate(96.44e6), "96.4 Mbit/s");
        assert_eq!(show_rate(999.9e6), "1 Gbit/s");
        assert_eq!(show_time(0.0314), "31.4 ms");
        assert_eq!(show_share(0.0125), "1.25%");
    }
}
