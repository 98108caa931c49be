//! Looks types up in the kernel's BTF.
//!
//! The crates for this decode all of its 100,000 types and more, which would take longer than
//! the rest of a load. We need a few dozen, so we note where each starts and decode on demand.

use std::collections::HashMap;

use super::error::{Error, Result};

/// Holds `vmlinux`, and a file for each loaded module.
const FOLDER: &str = "/sys/kernel/btf";
const MAGIC: u16 = 0xeb9f;

// The kinds of type, from Linux's Documentation/bpf/btf.rst.
const INT: u32 = 1;
const POINTER: u32 = 2;
const ARRAY: u32 = 3;
const STRUCT: u32 = 4;
const UNION: u32 = 5;
const ENUM: u32 = 6;
const TYPEDEF: u32 = 8;
const RESTRICT: u32 = 11;
const FUNCTION: u32 = 12;
const PROTOTYPE: u32 = 13;
const VARIABLE: u32 = 14;
const SECTION: u32 = 15;
const DECLARATION_TAG: u32 = 17;
const TYPE_TAG: u32 = 18;
const ENUM64: u32 = 19;

/// Every type starts with three words: its name, its kind and length, and its size or target.
const HEAD_BYTES: usize = 12;
/// Deeper than any real nesting of types, so that a cycle in damaged data ends.
const MAX_DEPTH: usize = 32;

#[derive(Debug)]
pub(super) struct Btf {
    data: Vec<u8>,
    strings_at: usize,
    /// Where each type starts, by its id less one.
    starts: Vec<usize>,
    structs: HashMap<Vec<u8>, u32>,
}

/// A member of a structure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Member {
    /// Its place among the members of the structure that holds it directly.
    pub index: u32,
    pub bit_offset: u32,
    /// The width of a bit-field, and otherwise 0.
    pub bits: u32,
    pub type_id: u32,
}

impl Member {
    pub(super) fn offset(self) -> usize {
        self.bit_offset as usize / 8
    }
}

#[derive(Clone, Copy)]
struct Type {
    name: u32,
    kind: u32,
    items: u32,
    size_or_target: u32,
    body_at: usize,
}

impl Btf {
    pub(super) fn of_kernel() -> Result<Self> {
        Self::parse(read("vmlinux")?).ok_or_else(unknown_format)
    }

    pub(super) fn parse(data: Vec<u8>) -> Option<Self> {
        let mut btf = Self::locate_types(data)?;
        for id in 1..=btf.starts.len() as u32 {
            let ty = btf.get(id)?;
            if ty.kind == STRUCT && ty.name != 0 {
                let name = btf.name(ty.name)?.to_vec();
                btf.structs.entry(name).or_insert(id);
            }
        }
        Some(btf)
    }

    fn locate_types(data: Vec<u8>) -> Option<Self> {
        let mut btf = Self {
            data,
            strings_at: 0,
            starts: Vec::new(),
            structs: HashMap::new(),
        };
        if !btf.data.starts_with(&MAGIC.to_ne_bytes()) {
            return None;
        }
        let header = |at| btf.word(at).map(|word| word as usize);
        let mut at = header(4)? + header(8)?;
        let end = at + header(12)?;
        btf.strings_at = header(4)? + header(16)?;
        while at < end {
            let ty = btf.decode(at)?;
            btf.starts.push(at);
            at = ty.body_at
                + match ty.kind {
                    INT | VARIABLE | DECLARATION_TAG => 4,
                    ARRAY => 12,
                    STRUCT | UNION | SECTION | ENUM64 => 12 * ty.items as usize,
                    ENUM | PROTOTYPE => 8 * ty.items as usize,
                    ..=ENUM64 => 0,
                    _ => return None,
                };
        }
        Some(btf)
    }

    pub(super) fn structure(&self, name: &str) -> Result<u32> {
        let id = self.structs.get(name.as_bytes()).copied();
        id.ok_or_else(|| Error::Unsupported(format!("has no struct {name}")))
    }

    pub(super) fn function(&self, name: &str) -> Result<u32> {
        let is_named = |ty: Type| {
            let text = self.data.get(self.strings_at + ty.name as usize..);
            let rest = text.and_then(|text| text.strip_prefix(name.as_bytes()));
            rest.is_some_and(|rest| rest.first() == Some(&0))
        };
        (1..=self.starts.len() as u32)
            .rfind(|&id| {
                self.get(id)
                    .is_some_and(|ty| ty.kind == FUNCTION && is_named(ty))
            })
            .ok_or_else(|| Error::Unsupported(format!("has no function {name}")))
    }

    /// The id of a function of a loaded module, whose types and names continue the kernel's.
    pub(super) fn module_function(&self, module: &str, name: &str) -> Result<u32> {
        let missing = || Error::Unsupported(format!("has no function {name}"));
        let data = read(module).map_err(|_| missing())?;
        let module = Self::locate_types(data).ok_or_else(unknown_format)?;
        let own_names_bytes = self.word(20).ok_or_else(unknown_format)?;
        let name_of = |ty: Type| match ty.name.checked_sub(own_names_bytes) {
            Some(offset) => module.name(offset),
            None => self.name(ty.name),
        };
        let is_it = |ty: Type| ty.kind == FUNCTION && name_of(ty) == Some(name.as_bytes());
        let id = (1..=module.starts.len() as u32).find(|&id| module.get(id).is_some_and(is_it));
        Ok(self.starts.len() as u32 + id.ok_or_else(missing)?)
    }

    /// The names of a structure's members, those of anonymous members included.
    pub(super) fn member_names(&self, structure: u32) -> Vec<String> {
        let mut names = Vec::new();
        self.collect_names(structure, MAX_DEPTH, &mut names);
        names
    }

    fn collect_names(&self, id: u32, depth: usize, names: &mut Vec<String>) -> Option<()> {
        let ty = self
            .bare(id)
            .filter(|ty| matches!(ty.kind, STRUCT | UNION))?;
        for at in (ty.body_at..).step_by(12).take(ty.items as usize) {
            match self.name(self.word(at)?)? {
                b"" => self.collect_names(self.word(at + 4)?, depth.checked_sub(1)?, names)?,
                name => names.push(String::from_utf8_lossy(name).into_owned()),
            }
        }
        Some(())
    }

    /// The value of the constant `name` of the enumeration `of`.
    pub(super) fn enumerator(&self, of: &str, name: &str) -> Option<u32> {
        let mut types = self.starts.iter().filter_map(|&at| self.decode(at));
        let ty = types.find(|ty| {
            ty.kind == ENUM && ty.items > 0 && self.name(ty.name) == Some(of.as_bytes())
        })?;
        let mut items = (ty.body_at..).step_by(8).take(ty.items as usize);
        let name_at = |at| self.name(self.word(at)?);
        self.word(items.find(|&at| name_at(at) == Some(name.as_bytes()))? + 4)
    }

    /// The member at a path such as `tcp_sock.rtt_min.s.v`, with its offset from the start.
    /// An array on the way stands for its first element.
    pub(super) fn member(&self, path: &str) -> Result<Member> {
        let mut names = path.split('.');
        let whole = Member {
            index: 0,
            bit_offset: 0,
            bits: 0,
            type_id: self.structure(names.next().unwrap_or_default())?,
        };
        names
            .try_fold(whole, |outer, name| self.find(outer, name, MAX_DEPTH))
            .ok_or_else(|| Error::Unsupported(format!("has no field {path}")))
    }

    /// The size of a type that is not an array, and otherwise `None`.
    pub(super) fn size(&self, id: u32) -> Option<usize> {
        let ty = self.bare(id)?;
        match ty.kind {
            POINTER => Some(size_of::<u64>()),
            INT | STRUCT | UNION | ENUM | ENUM64 => Some(ty.size_or_target as usize),
            _ => None,
        }
    }

    pub(super) fn is_integer(&self, id: u32) -> bool {
        self.bare(id).is_some_and(|ty| ty.kind == INT)
    }

    /// The number of parameters of a pointer to a function.
    pub(super) fn arity(&self, id: u32) -> Option<u32> {
        let function = self.bare(self.bare(id)?.size_or_target)?;
        (function.kind == PROTOTYPE).then_some(function.items)
    }

    fn find(&self, outer: Member, name: &str, depth: usize) -> Option<Member> {
        let mut ty = self.bare(outer.type_id)?;
        if ty.kind == ARRAY {
            ty = self.bare(self.word(ty.body_at)?)?;
        }
        if ty.kind != STRUCT && ty.kind != UNION {
            return None;
        }
        (0..ty.items).find_map(|index| {
            let at = ty.body_at + 12 * index as usize;
            let place = self.word(at + 8)?;
            let member = Member {
                index,
                bit_offset: outer.bit_offset + (place & 0xff_ffff),
                bits: place >> 24,
                type_id: self.word(at + 4)?,
            };
            match self.name(self.word(at)?)? {
                b"" => self.find(member, name, depth.checked_sub(1)?),
                found => (found == name.as_bytes()).then_some(member),
            }
        })
    }

    /// A type without its aliases and qualifiers.
    fn bare(&self, id: u32) -> Option<Type> {
        std::iter::successors(self.get(id), |ty| self.get(ty.size_or_target))
            .take(MAX_DEPTH)
            .find(|ty| !matches!(ty.kind, TYPEDEF..=RESTRICT | TYPE_TAG))
    }

    fn get(&self, id: u32) -> Option<Type> {
        self.decode(*self.starts.get((id as usize).checked_sub(1)?)?)
    }

    fn decode(&self, at: usize) -> Option<Type> {
        let &[a, b, c, d, e, f, g, h, i, j, k, l, ..] = self.data.get(at..)? else {
            return None;
        };
        let info = u32::from_ne_bytes([e, f, g, h]);
        Some(Type {
            name: u32::from_ne_bytes([a, b, c, d]),
            // Linux 7 widened both fields into bits that used to be zero.
            kind: info >> 24 & 0x7f,
            items: info & 0xff_ffff,
            size_or_target: u32::from_ne_bytes([i, j, k, l]),
            body_at: at + HEAD_BYTES,
        })
    }

    fn word(&self, at: usize) -> Option<u32> {
        Some(u32::from_ne_bytes(*self.data.get(at..)?.first_chunk()?))
    }

    fn name(&self, offset: u32) -> Option<&[u8]> {
        let text = self.data.get(self.strings_at + offset as usize..)?;
        Some(std::ffi::CStr::from_bytes_until_nul(text).ok()?.to_bytes())
    }
}

fn read(name: &str) -> Result<Vec<u8>> {
    let path = format!("{FOLDER}/{name}");
    std::fs::read(&path).map_err(|cause| Error::NoBtf { path, cause })
}

fn unknown_format() -> Error {
    Error::TooNew("describes its types in a format that cclab does not know".to_owned())
}

/// The id of `int` in [`minimal`].
pub(super) const INT_ID: u32 = 1;
/// The id of the array in [`minimal`].
pub(super) const ARRAY_ID: u32 = 2;

/// BTF that holds `int` and an array of `words` of them. The kernel wants some for socket storage
/// and struct_ops maps, though it learns nothing from it.
pub(super) fn minimal(words: u32) -> Vec<u8> {
    let int = [1, INT << 24, 4, 32];
    let array = [0, ARRAY << 24, 0, INT_ID, INT_ID, words];
    encode(&[&int[..], &array].concat(), b"\0int\0")
}

fn encode(types: &[u32], strings: &[u8]) -> Vec<u8> {
    const VERSION: u32 = 1;
    const HEADER_BYTES: u32 = 24;
    let (first, types_bytes) = (u32::from(MAGIC) | VERSION << 16, 4 * types.len() as u32);
    let header = [
        first,
        HEADER_BYTES,
        0,
        types_bytes,
        types_bytes,
        strings.len() as u32,
    ];
    let words = header
        .iter()
        .chain(types)
        .flat_map(|word| word.to_le_bytes());
    words.chain(strings.iter().copied()).collect()
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    /// ```c
    /// struct tcp_sock {
    ///     int snd_cwnd;
    ///     struct { int x:3, is_cwnd_limited:1; };
    ///     const int tcp_mstamp;
    /// };
    /// ```
    pub(crate) fn example() -> Vec<u8> {
        let strings = "\0int\0tcp_sock\0snd_cwnd\0x\0is_cwnd_limited\0tcp_mstamp\0";
        let name = |name: &str| strings.find(&format!("\0{name}\0")).unwrap() as u32 + 1;
        let types = [
            &[name("int"), INT << 24, 4, 32][..],
            &[0, 1 << 31 | STRUCT << 24 | 2, 4],
            &[
                name("x"),
                1,
                3 << 24,
                name("is_cwnd_limited"),
                1,
                1 << 24 | 3,
            ],
            &[0, 10 << 24, 1],
            &[name("tcp_sock"), STRUCT << 24 | 3, 12],
            &[name("snd_cwnd"), 1, 0, 0, 2, 32, name("tcp_mstamp"), 3, 64],
        ];
        encode(&types.concat(), strings.as_bytes())
    }

    /// A kernel's congestion-control interface: the members of its operations, each with its
    /// number of arguments, and its enumerations.
    pub(crate) fn interface(members: &[(&str, u32)], enums: &[(&str, &[(&str, u32)])]) -> Btf {
        let mut strings = String::from("\0");
        let mut name = |name: &str| {
            strings.extend([name, "\0"]);
            (strings.len() - name.len() - 1) as u32
        };
        let mut types = vec![name("int"), INT << 24, 4, 32];
        let mut body = Vec::new();
        for (&(member, arity), at) in members.iter().zip(0..) {
            let prototype = 2 + 2 * at;
            types.extend([0, PROTOTYPE << 24 | arity, INT_ID]);
            types.extend([0, INT_ID].repeat(arity as usize));
            types.extend([0, POINTER << 24, prototype]);
            body.extend([name(member), prototype + 1, 64 * at]);
        }
        let count = members.len() as u32;
        types.extend([name("tcp_congestion_ops"), STRUCT << 24 | count, 8 * count]);
        types.extend(body);
        for (of, items) in enums {
            types.extend([name(of), ENUM << 24 | items.len() as u32, 4]);
            types.extend(items.iter().flat_map(|(item, value)| [name(item), *value]));
        }
        Btf::parse(encode(&types, strings.as_bytes())).unwrap()
    }

    #[test]
    fn members_are_found_through_anonymous_structures_and_qualifiers() {
        let btf = Btf::parse(example()).unwrap();
        let flag = btf.member("tcp_sock.is_cwnd_limited").unwrap();
        assert_eq!((flag.bit_offset, flag.bits), (35, 1));
        let stamp = btf.member("tcp_sock.tcp_mstamp").unwrap();
        assert_eq!((stamp.index, stamp.offset()), (2, 8));
        assert_eq!(btf.size(stamp.type_id), Some(4));
        let missing = btf.member("tcp_sock.lost").unwrap_err().to_string();
        assert!(missing.contains("has no field tcp_sock.lost"), "{missing}");
    }

    #[test]
    fn damaged_data_never_panics() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut refused = 0;
        for _ in 0..5000 {
            let mut data = example();
            let at = random.usize(..data.len());
            data[at] = random.u8(..);
            data.truncate(data.len() - random.usize(..4));
            let member = Btf::parse(data).and_then(|btf| btf.member("tcp_sock.x").ok());
            refused += usize::from(member.is_none());
        }
        assert!((1..5000).contains(&refused));
    }
}
