//! What can be checked without running a hook.

use std::{any::type_name, fmt::Debug};

use crate::{CongestionControl, export::Fault};

pub(super) fn fault<A: CongestionControl + Debug>() -> Option<String> {
    if let Some(fault) = Fault::of::<A>(type_name::<A>()) {
        return Some(fault.as_str().into());
    }
    let default = format!("{:?}", A::default());
    let word = first_nonzero(&default)?;
    Some(format!(
        "`Default` gives `{word}`, but the kernel starts the state as zero bytes; derive \
         `Default`, and set other values in `init`\n  state: {default}"
    ))
}

/// The first word of a `Debug` text that zero bytes would not print. Safe code cannot see the
/// bytes themselves.
fn first_nonzero(text: &str) -> Option<&str> {
    // A `PhantomData<T>` prints its type, which may hold numbers.
    let mut depth = 0;
    let pieces = text.split_inclusive(['<', '>']).filter(|piece| {
        let outside = depth <= 0;
        depth += i32::from(piece.ends_with('<')) - i32::from(piece.ends_with('>'));
        outside
    });
    let mut words =
        pieces.flat_map(|piece| piece.split(|c: char| !c.is_alphanumeric() && c != '_'));
    words.find(|word| *word == "true" || word.parse::<u128>().is_ok_and(|number| number > 0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_values_count_as_nonzero() {
        let zero = "Bbr1 { w_2: 0.00000, on: false, rules: PhantomData<A<[u8; 3], 4>>, b: None }";
        assert_eq!(first_nonzero(zero), None);
        assert_eq!(first_nonzero("A { p: PhantomData<B>, n: -7 }"), Some("7"));
        assert_eq!(first_nonzero("A([false, true])"), Some("true"));
    }
}
