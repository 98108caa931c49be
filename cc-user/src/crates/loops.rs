//! Finds the loops of a BPF object that have no small constant bound.
//!
//! The compiler is told to unroll every loop that has one, so any cycle that is left has none.
//! Verifiers differ in which of those they take, and an artifact must load on all of them.

use std::collections::BTreeSet;

use aya_obj::{Function, Object, generated::bpf_insn};

use super::lines::Lines;

// The parts of an opcode, from RFC 9669.
const CLASS: u8 = 0x07;
const JUMP_CLASSES: [u8; 2] = [0x05, 0x06];
const JUMP_ALWAYS: u8 = 0x05;
const CALL: u8 = 0x85;
const EXIT: u8 = 0x95;

/// Where each is: a file of the crate with a line, or else the hook.
pub(super) fn places(elf: &[u8]) -> BTreeSet<String> {
    let Ok(object) = Object::parse(elf) else {
        return BTreeSet::new();
    };
    let place = |function: &Function| {
        let cycle = cycle(&function.instructions)?;
        let lines = Lines::of(&object, function);
        // A loop's head comes first in its source.
        let head = cycle
            .iter()
            .filter_map(|&at| lines.in_crate(at as u32))
            .min();
        let hook = function.name.strip_prefix("user__");
        head.map(|(file, line)| format!("{file}:{line}"))
            .or(hook.map(|it| format!("the hook `{it}`")))
    };
    object.functions.values().filter_map(place).collect()
}

fn successors(code: &[bpf_insn], at: usize) -> Vec<usize> {
    let (next, instruction) = (at + 1, code[at]);
    let target = next.wrapping_add_signed(instruction.off.into());
    let mut all = match instruction.code {
        EXIT => Vec::new(),
        JUMP_ALWAYS => vec![target],
        opcode if opcode != CALL && JUMP_CLASSES.contains(&(opcode & CLASS)) => vec![next, target],
        _ => vec![next],
    };
    all.retain(|&to| to < code.len());
    all
}

/// The instructions of the first cycle that a depth-first walk meets. A jump backwards is not yet
/// one, since the compiler puts rare paths at the end.
fn cycle(code: &[bpf_insn]) -> Option<Vec<usize>> {
    #[derive(Clone, Copy, PartialEq)]
    enum Mark {
        New,
        OnPath,
        Done,
    }
    let mut marks = vec![Mark::New; code.len()];
    *marks.first_mut()? = Mark::OnPath;
    let mut path = vec![(0, successors(code, 0))];
    while let Some((at, untried)) = path.last_mut() {
        match untried.pop() {
            Some(next) if marks[next] == Mark::OnPath => {
                return Some(
                    path.iter()
                        .map(|step| step.0)
                        .skip_while(|&at| at != next)
                        .collect(),
                );
            }
            Some(next) if marks[next] == Mark::New => {
                marks[next] = Mark::OnPath;
                path.push((next, successors(code, next)));
            }
            Some(_) => {}
            None => {
                marks[*at] = Mark::Done;
                path.pop();
            }
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_jump_backwards_is_a_loop_only_if_it_can_be_reached_again() {
        const IF: u8 = 0x15;
        const MOVE: u8 = 0xb7;
        let cycle = |code: &[(u8, i16)]| {
            let instruction = |&(code, off): &(u8, i16)| bpf_insn {
                code,
                off,
                imm: 0,
                _bitfield_align_1: [],
                _bitfield_1: Default::default(),
            };
            cycle(&Vec::from_iter(code.iter().map(instruction)))
        };
        assert_eq!(
            cycle(&[(IF, 2), (MOVE, 0), (EXIT, 0), (JUMP_ALWAYS, -3)]),
            None
        );
        assert_eq!(
            cycle(&[(MOVE, 0), (CALL, 0), (IF, -2), (EXIT, 0)]),
            Some(vec![1, 2])
        );
        assert_eq!(cycle(&[(JUMP_ALWAYS, -1)]), Some(vec![0]));
    }
}
