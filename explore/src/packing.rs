//! Packs the variables of a state into words.

/// Where a variable is in a state. It never crosses from one word into the next.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Field {
    /// The word that has it.
    pub word: usize,
    /// The place of its lowest bit.
    pub shift: u32,
    /// Its bits, before they are shifted. A variable with one value has none.
    pub mask: u64,
}

impl Field {
    /// The variable's value in `state`.
    #[inline(always)]
    pub fn get(self, state: &[u64]) -> u64 {
        (state[self.word] >> self.shift) & self.mask
    }

    /// Gives the variable a `value` that fits it.
    #[inline(always)]
    pub fn set(self, state: &mut [u64], value: u64) {
        let word = &mut state[self.word];
        *word = *word & !(self.mask << self.shift) | value << self.shift;
    }

    /// How many bits it has.
    pub fn bits(self) -> u32 {
        self.mask.count_ones()
    }
}

/// Hands out fields from the most significant end, so that states sort as their tuples of values do.
#[derive(Debug, Clone)]
pub struct Packing {
    word: usize,
    free_bits: u32,
}

impl Default for Packing {
    fn default() -> Self {
        // The table of visited states uses the highest bit of the first word.
        Self {
            word: 0,
            free_bits: u64::BITS - 1,
        }
    }
}

impl Packing {
    /// Adds a variable with the values from 0 to `greatest`.
    pub fn field(&mut self, greatest: u64) -> Field {
        let bits = u64::BITS - greatest.leading_zeros();
        if bits > self.free_bits {
            (self.word, self.free_bits) = (self.word + 1, u64::BITS);
        }
        self.free_bits -= bits;
        Field {
            word: self.word,
            shift: self.free_bits,
            mask: u64::MAX.unbounded_shr(u64::BITS - bits),
        }
    }

    /// The words of a state with the fields so far.
    pub fn words(&self) -> usize {
        self.word + 1
    }
}
