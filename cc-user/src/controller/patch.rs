//! Fills in a program's [placeholders](cc_common::record::placeholder) for the running kernel.

use aya_obj::generated::{BPF_PSEUDO_KFUNC_CALL, bpf_insn};
use cc_common::record::placeholder::{
    CONSTANTS, Constant, FIELD_BYTES, FIELDS, KFUNCS, KernelField, LAST_ARGUMENT,
    NEXT_TO_LAST_ARGUMENT, PARAMS,
};
use nix::time::ClockId;

use super::{
    btf::Btf,
    error::{Doing, Error, Result},
};

// Opcodes, from RFC 9669.
const SIZE_BITS: u8 = 0x18;
const LOAD: u8 = 0x61;
const STORE: u8 = 0x63;
const MOVE_32: u8 = 0xb4;
const CALL: u8 = 0x85;

/// What the placeholders of one program stand for.
#[derive(Clone, Copy)]
pub(super) struct Patch<'a> {
    pub btf: &'a Btf,
    pub params: &'a [u32],
    pub kfuncs: &'a [&'a str],
    /// The instance whose sockets a walk reports.
    pub instance: u32,
    /// How many arguments the hook takes.
    pub arity: u32,
}

impl<'a> Patch<'a> {
    /// Returns the modules whose functions the code calls, in the order in which it numbers them.
    pub(super) fn apply(&self, code: &mut [bpf_insn]) -> Result<Vec<&'a str>> {
        let mut modules = Vec::new();
        for at in 0..code.len() {
            let instruction = &mut code[at];
            if instruction.code == CALL && instruction.src_reg() == 0 && instruction.imm >= KFUNCS {
                let name = pick(self.kfuncs, instruction.imm - KFUNCS)?;
                self.kfunc(name, instruction, &mut modules)?;
            }
            if !matches!(instruction.code & !SIZE_BITS, LOAD | STORE) {
                continue;
            }
            match instruction.off {
                ..FIELDS => {}
                FIELDS..CONSTANTS => self.field(&mut code[at..])?,
                CONSTANTS..PARAMS => {
                    let constant = pick(Constant::ALL, (instruction.off - CONSTANTS).into())?;
                    make_move(instruction, self.constant(constant)?);
                }
                PARAMS..NEXT_TO_LAST_ARGUMENT => {
                    let value = pick(self.params, (instruction.off - PARAMS).into())?;
                    make_move(instruction, value);
                }
                NEXT_TO_LAST_ARGUMENT => instruction.off = 8 * (self.arity as i16 - 2),
                LAST_ARGUMENT => instruction.off = 8 * (self.arity as i16 - 1),
            }
        }
        Ok(modules)
    }

    /// Points `call` at `FUNCTION` or `MODULE:FUNCTION`. The module may be built in.
    fn kfunc(&self, name: &'a str, call: &mut bpf_insn, modules: &mut Vec<&'a str>) -> Result<()> {
        let (module, name) = name.split_once(':').unwrap_or(("", name));
        call.set_src_reg(BPF_PSEUDO_KFUNC_CALL as u8);
        call.imm = match self.btf.function(name) {
            Err(_) if !module.is_empty() => {
                modules.push(module);
                call.off = modules.len() as i16;
                self.btf.module_function(module, name)?
            }
            built_in => built_in?,
        } as i32;
        Ok(())
    }

    /// Rewrites the access with which `code` starts.
    fn field(&self, code: &mut [bpf_insn]) -> Result<()> {
        let place = code[0].off - FIELDS;
        let field = pick(KernelField::ALL, (place / FIELD_BYTES).into())?;
        let member = match self.btf.member(field.path()) {
            Err(_) if field.is_optional() => {
                make_move(&mut code[0], 0);
                return Ok(());
            }
            found => found?,
        };
        let changed = || Error::Unsupported(format!("has changed the type of {}", field.path()));
        if member.bits > 0 {
            let shift = member.bit_offset % 8;
            match code {
                [_, right, mask, ..] if mask.imm == 0xff && shift + member.bits <= 8 => {
                    (right.imm, mask.imm) = (shift as i32, (1 << member.bits) - 1);
                }
                _ => return Err(changed()),
            }
        } else if self.btf.is_integer(member.type_id) {
            let width = [4, 2, 1, 8][usize::from((code[0].code & SIZE_BITS) >> 3)];
            if self.btf.size(member.type_id) != Some(width) {
                return Err(changed());
            }
        }
        let offset = member.offset() + (place % FIELD_BYTES) as usize;
        code[0].off = offset.try_into().map_err(|_| changed())?;
        Ok(())
    }

    fn constant(&self, constant: Constant) -> Result<u32> {
        let offset = |path| Ok(self.btf.member(path)?.offset() as u32);
        match constant {
            Constant::Hz => {
                // The coarse clock ticks once in a jiffy.
                let tick = ClockId::CLOCK_MONOTONIC_COARSE.res();
                let tick = std::time::Duration::from(tick.doing("read the clock's resolution")?);
                Ok(tick.as_secs_f64().recip().round() as u32)
            }
            Constant::StateOffset => offset("inet_connection_sock.icsk_ca_priv"),
            Constant::InstanceOffset => Ok(offset("bpf_struct_ops_map.kvalue")?
                + offset("bpf_struct_ops_tcp_congestion_ops.data")?
                - offset("bpf_struct_ops_map.map.id")?),
            Constant::Instance => Ok(self.instance),
        }
    }
}

fn pick<T: Copy>(known: &[T], index: i32) -> Result<T> {
    let found = known.get(index as usize).copied();
    found.ok_or_else(|| Error::BadObject("it has an unknown placeholder".to_owned()))
}

fn make_move(instruction: &mut bpf_insn, value: u32) {
    (instruction.code, instruction.off, instruction.imm) = (MOVE_32, 0, value as i32);
    instruction.set_src_reg(0);
}

#[cfg(test)]
mod tests {
    use super::*;

    const BYTE: u8 = 0x10;
    const DOUBLE_WORD: u8 = 0x18;

    /// Patches instructions given as `(opcode, offset, immediate)`.
    fn patch(code: &[(u8, i16, i32)]) -> Result<Vec<(u8, i16, i32)>> {
        let bytes = |&(code, off, imm): &(u8, i16, i32)| {
            [&[code, 0][..], &off.to_le_bytes(), &imm.to_le_bytes()].concat()
        };
        let bytes: Vec<u8> = code.iter().flat_map(bytes).collect();
        let mut code = aya_obj::copy_instructions(&bytes).unwrap();
        let patch = Patch {
            btf: &Btf::parse(super::super::btf::tests::example()).unwrap(),
            params: &[7, 9],
            kfuncs: &[],
            instance: 0,
            arity: 4,
        };
        patch.apply(&mut code)?;
        Ok(code.iter().map(|i| (i.code, i.off, i.imm)).collect())
    }

    #[test]
    fn placeholders_become_offsets_and_immediates() {
        let before = [
            (STORE, KernelField::Cwnd.placeholder(), 0),
            (LOAD, PARAMS + 1, 0),
            (LOAD | DOUBLE_WORD, LAST_ARGUMENT, 0),
            (LOAD, KernelField::LocalV6.placeholder() + 4, 0),
            (LOAD, -8, 0),
        ];
        let after = [
            (STORE, 0, 0),
            (MOVE_32, 0, 9),
            (LOAD | DOUBLE_WORD, 24, 0),
            (MOVE_32, 0, 0),
            (LOAD, -8, 0),
        ];
        assert_eq!(patch(&before).unwrap(), after);
    }

    #[test]
    fn a_bit_field_gets_its_shift_and_mask() {
        let load = (LOAD | BYTE, KernelField::CwndLimited.placeholder(), 0);
        let patched = patch(&[load, (0x77, 0, 0), (0x57, 0, 0xff)]).unwrap();
        assert_eq!(patched, [(LOAD | BYTE, 4, 0), (0x77, 0, 3), (0x57, 0, 1)]);
    }

    #[test]
    fn a_field_of_another_size_is_named() {
        let error =
            patch(&[(LOAD | DOUBLE_WORD, KernelField::NowUs.placeholder(), 0)]).unwrap_err();
        assert!(error.to_string().contains("type of tcp_sock.tcp_mstamp"));
    }
}
