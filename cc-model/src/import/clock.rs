//! Times of day as logs write them.

use cc_core::{Result, fail};

pub(super) const DAY_S: f64 = 86_400.0;

/// A reading of some clock.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Stamp {
    pub seconds: f64,
    pub base: Base,
}

/// What a [`Stamp`] counts from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Base {
    /// 1970 in UTC.
    Unix,
    /// 1970 in a zone that the file does not name.
    Local,
    /// The last midnight.
    Midnight,
    /// Nothing that the file names.
    Unknown,
}

impl Stamp {
    pub(super) fn unix(seconds: f64) -> Self {
        Self {
            seconds,
            base: Base::Unix,
        }
    }

    pub(super) fn plus(self, seconds: f64) -> Self {
        Self {
            seconds: self.seconds + seconds,
            ..self
        }
    }

    /// Unix time, where the stamp has a date.
    pub(super) fn unix_s(self, utc_offset_s: Option<f64>) -> Option<f64> {
        match self.base {
            Base::Unix => Some(self.seconds),
            Base::Local => Some(self.seconds - utc_offset_s.unwrap_or(0.0)),
            Base::Midnight | Base::Unknown => None,
        }
    }

    fn dated(day_s: f64, time_s: f64, zone_s: Option<f64>) -> Self {
        let base = zone_s.map_or(Base::Local, |_| Base::Unix);
        Self {
            seconds: day_s + time_s - zone_s.unwrap_or(0.0),
            base,
        }
    }
}

/// An offset from UTC, such as `+02:00`, `-0800` or `+2`, in seconds.
pub fn utc_offset_s(text: &str) -> Result<f64> {
    match zone_s(text) {
        Some(seconds) => Ok(seconds),
        None => {
            fail!(Invalid, "`{text}` is not an offset from UTC"; "write it like +02:00 or -08:00")
        }
    }
}

fn zone_s(text: &str) -> Option<f64> {
    if matches!(text, "Z" | "UTC" | "GMT") {
        return Some(0.0);
    }
    let digits = text.strip_prefix(['+', '-'])?;
    let (hours, minutes) = match digits.split_once(':') {
        Some(parts) => parts,
        None if digits.len() == 4 => digits.split_at_checked(2)?,
        None => (digits, "0"),
    };
    let seconds = f64::from(whole(hours, 0..=14)? * 3600 + whole(minutes, 0..=59)? * 60);
    Some(if text.starts_with('-') {
        -seconds
    } else {
        seconds
    })
}

fn whole(text: &str, range: std::ops::RangeInclusive<u32>) -> Option<u32> {
    text.parse().ok().filter(|number| range.contains(number))
}

/// Digits with a decimal point or comma.
pub(super) fn decimal(text: &str) -> Option<f64> {
    if !text.starts_with(|c: char| c.is_ascii_digit()) {
        return None;
    }
    let number = text.parse().or_else(|_| text.replace(',', ".").parse());
    // Above 2^64 no counter or clock is real, and sums of such numbers would overflow.
    number.ok().filter(|number| *number < 2e19)
}

/// The start of a day of the Gregorian calendar, in seconds since 1970.
fn day_s(year: &str, month: u32, day: &str) -> Option<f64> {
    const DAYS_BEFORE: [u32; 12] = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334];
    // In this range every fourth year is a leap year.
    let year = whole(year, 1970..=2099)?;
    let leap_days = (year + u32::from(month > 2) - 1969) / 4;
    let before = DAYS_BEFORE.get(month.checked_sub(1)? as usize)?;
    let days = (year - 1970) * 365 + leap_days + before + whole(day, 1..=31)? - 1;
    Some(f64::from(days) * DAY_S)
}

fn time_s(hours: &str, minutes: &str, seconds: &str) -> Option<f64> {
    let minutes = whole(hours, 0..=23)? * 60 + whole(minutes, 0..=59)?;
    Some(f64::from(minutes) * 60.0 + decimal(seconds).filter(|seconds| *seconds < 61.0)?)
}

/// iperf2's `20200316143919`, perhaps with a fraction and a zone (`+0200:`) in front.
pub(super) fn compact(text: &str) -> Option<Stamp> {
    let (zone, digits) = text.split_once(':').unwrap_or(("", text));
    let part = |from: usize, to: usize| digits.get(from..to);
    let day = day_s(part(0, 4)?, whole(part(4, 6)?, 1..=12)?, part(6, 8)?)?;
    let time = time_s(part(8, 10)?, part(10, 12)?, digits.get(12..)?)?;
    Some(Stamp::dated(day, time, zone_s(zone)))
}

/// The time in a line of text: Unix time, ISO 8601, what `date` prints, a time of day, or a number
/// of seconds that stands alone or after the word "time".
pub(super) fn find(line: &str) -> Option<Stamp> {
    let words = line.split(|c: char| c.is_whitespace() || "=#[]()|*\"".contains(c));
    let trimmed = words.map(|word| word.trim_end_matches([',', ':']).trim_matches('-'));
    let zone = line.split_whitespace().find_map(zone_s);
    let words: Vec<&str> = trimmed.filter(|word| !word.is_empty()).take(16).collect();
    calendar(&words, zone)
        .or_else(|| words.iter().find_map(|word| epoch(word)))
        .or_else(|| counted(&words))
}

fn calendar(words: &[&str], zone: Option<f64>) -> Option<Stamp> {
    let (mut time, own_zone) = words.iter().find_map(|word| {
        let word = word.rsplit_once(['T', '_']).map_or(*word, |(_, time)| time);
        let (time, zone) = word.split_at(word.find(['+', '-', 'Z']).unwrap_or(word.len()));
        let mut parts = time.splitn(3, ':');
        Some((
            time_s(parts.next()?, parts.next()?, parts.next()?)?,
            zone_s(zone),
        ))
    })?;
    let half_day_s = DAY_S / 2.0;
    if words.contains(&"AM") || words.contains(&"PM") {
        time = time % half_day_s
            + if words.contains(&"PM") {
                half_day_s
            } else {
                0.0
            };
    }
    Some(match iso_day_s(words).or_else(|| named_day_s(words)) {
        Some(day) => Stamp::dated(day, time, own_zone.or(zone)),
        None => Stamp {
            seconds: time,
            base: Base::Midnight,
        },
    })
}

fn iso_day_s(words: &[&str]) -> Option<f64> {
    words.iter().find_map(|word| {
        let mut parts = word.split(['-', '/', 'T', '_']);
        day_s(parts.next()?, whole(parts.next()?, 1..=12)?, parts.next()?)
    })
}

fn named_day_s(words: &[&str]) -> Option<f64> {
    let months = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(' ');
    let (month, _) = (1..).zip(months).find(|(_, name)| words.contains(name))?;
    let within = |from, to| words.iter().find(|word| whole(word, from..=to).is_some());
    day_s(within(1970, 2099)?, month, within(1, 31)?)
}

/// Unix time from 2001 to 2096, in seconds or in thousandths, millionths or billionths of one.
fn epoch(word: &str) -> Option<Stamp> {
    let number = decimal(word.rsplit(':').next()?)?;
    let scaled = [1.0, 1e3, 1e6, 1e9].map(|per_second| number / per_second);
    scaled
        .into_iter()
        .find(|seconds| (1e9..4e9).contains(seconds))
        .map(Stamp::unix)
}

fn counted(words: &[&str]) -> Option<Stamp> {
    let is_label = |word: &str| matches!(&*word.to_lowercase(), "t" | "time" | "elapsed");
    let number = match words {
        [number] => number,
        [label, number] | [label, number, "s"] if is_label(label) => number,
        _ => return None,
    };
    let seconds = decimal(number.trim_end_matches('s')).filter(|seconds| *seconds < 1e9)?;
    Some(Stamp {
        seconds,
        base: Base::Unknown,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// By `date -ud '2024-02-29 23:05:11' +%s`.
    const LEAP_DAY_S: f64 = 1_709_247_911.0;

    #[test]
    fn one_instant_in_many_spellings() {
        for line in [
            "1709247911",
            "# 1709247911000 ms",
            "time=1709247911.000000000",
            "--- 2024-02-29T23:05:11Z ---",
            "2024-03-01T01:05:11,000+02:00",
            "2024-02-29 15:05:11 -0800",
            "Thu Feb 29 23:05:11 UTC 2024",
            "Thu 29 Feb 2024 11:05:11 PM UTC",
        ] {
            assert_eq!(find(line), Some(Stamp::unix(LEAP_DAY_S)), "{line}");
        }
        assert_eq!(
            compact("+0100:20240301000511.000"),
            Some(Stamp::unix(LEAP_DAY_S))
        );
    }

    #[test]
    fn a_time_without_a_zone_takes_the_given_one() {
        let stamp = compact("20240301000511").unwrap();
        assert_eq!(stamp.unix_s(utc_offset_s("+1").ok()), Some(LEAP_DAY_S));
    }

    #[test]
    fn a_counter_or_a_time_of_day_is_no_date() {
        assert_eq!(
            find("==== Time 7 ====").map(|s| (s.seconds, s.base)),
            Some((7.0, Base::Unknown))
        );
        assert_eq!(
            find("01:00:00.5").map(|s| (s.seconds, s.base)),
            Some((3600.5, Base::Midnight))
        );
        assert_eq!(find("run 7 of the test"), None);
        assert_eq!(compact("2.02003E+13"), None);
    }
}
