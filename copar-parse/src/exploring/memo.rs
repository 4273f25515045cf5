//! Remembers what expressions evaluate to.
//!
//! An expression reads few variables, and those take few values. So its value is cached under the
//! bits that it reads, and the interpreter and the exact arithmetic run only on a miss.

use std::cell::Cell;

use super::variables::Variables;

/// The cache has two to this power entries, which fit beside the states in a core's own cache.
const INDEX_BITS: u32 = 14;

/// Stands for no function in an empty entry, and for one whose key does not fit a word.
const UNCACHED: u32 = 0;

/// Some bits of a state, and how far they are turned to find room in a key.
#[derive(Debug, Clone, Copy, Default)]
struct Piece {
    word: usize,
    mask: u64,
    rotation: u32,
}

/// Identifies a function of a few variables in the cache.
#[derive(Debug)]
pub struct Function {
    number: u32,
    first: Piece,
    others: Box<[Piece]>,
    /// The variables that it reads, ascending.
    pub variables: Box<[usize]>,
}

/// Hands out a number to each function of one model.
pub struct Functions<'v, 'a> {
    pub variables: &'v Variables<'a>,
    next: Cell<u32>,
}

impl<'v, 'a> Functions<'v, 'a> {
    pub fn new(variables: &'v Variables<'a>) -> Self {
        Self {
            variables,
            next: Cell::new(UNCACHED + 1),
        }
    }

    /// A new function of these `variables`, which ascend.
    pub fn of(&self, variables: Vec<usize>) -> Function {
        let (mut pieces, mut taken) = (Vec::<Piece>::new(), 0);
        let mut number = self.next.replace(self.next.get() + 1);
        for &variable in &variables {
            let field = self.variables.list[variable].field;
            let (word, mask) = (field.word, field.mask << field.shift);
            let latest = pieces.last().map_or(0, |piece| piece.rotation);
            let mut rotations = (latest..latest + u64::BITS).map(|turn| turn % u64::BITS);
            let Some(rotation) = rotations.find(|&turn| mask.rotate_left(turn) & taken == 0) else {
                number = UNCACHED;
                break;
            };
            taken |= mask.rotate_left(rotation);
            match pieces.last_mut() {
                Some(last) if (last.word, last.rotation) == (word, rotation) => last.mask |= mask,
                _ => pieces.push(Piece {
                    word,
                    mask,
                    rotation,
                }),
            }
        }
        Function {
            number,
            first: pieces.first().copied().unwrap_or_default(),
            others: pieces.get(1..).unwrap_or_default().into(),
            variables: variables.into(),
        }
    }
}

impl Function {
    /// What the function's value in `state` is cached under.
    #[inline(always)]
    pub fn key(&self, state: &[u64]) -> Key {
        let mut argument = state[self.first.word] & self.first.mask;
        for piece in &self.others {
            argument |= (state[piece.word] & piece.mask).rotate_left(piece.rotation);
        }
        Key {
            function: self.number,
            argument,
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Key {
    pub function: u32,
    pub argument: u64,
}

#[derive(Debug, Clone, Copy, Default)]
struct Entry {
    argument: u64,
    function: u32,
    value: u32,
}

/// A direct-mapped cache. Each thread has its own.
pub struct Memo(Box<[Entry; 1 << INDEX_BITS]>);

impl Key {
    #[inline(always)]
    fn index(self) -> usize {
        const ODD: u64 = 0x9E37_79B9_7F4A_7C15;
        let spread = self.argument ^ (self.argument >> 29) ^ u64::from(self.function);
        ((spread.wrapping_add(u64::from(self.function) << 24)).wrapping_mul(ODD)
            >> (u64::BITS - INDEX_BITS)) as usize
    }
}

impl Default for Memo {
    fn default() -> Self {
        let entries = vec![Entry::default(); 1 << INDEX_BITS].into_boxed_slice();
        Self(entries.try_into().expect("the length is that of the type"))
    }
}

impl Memo {
    #[inline(always)]
    pub fn get(&self, key: Key) -> Option<u32> {
        let entry = &self.0[key.index()];
        let is_hit = entry.function == key.function && entry.argument == key.argument;
        (is_hit && key.function != UNCACHED).then_some(entry.value)
    }

    /// Remembers `value` in the place of some other entry, and returns it.
    pub fn put(&mut self, key: Key, value: u32) -> u32 {
        self.0[key.index()] = Entry {
            argument: key.argument,
            function: key.function,
            value,
        };
        value
    }
}
