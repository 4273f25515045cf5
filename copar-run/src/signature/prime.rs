//! Whether a 63-bit number is prime.
//!
//! Every run draws some primes. With a division for each product, as libraries test, that would
//! take longer than refining a small model.

/// No composite below 2^64 passes Miller and Rabin's test for all of these (Jim Sinclair).
const WITNESSES: [u64; 7] = [2, 325, 9375, 28178, 450_775, 9_780_504, 1_795_265_022];

const SMALL_PRIMES: [u64; 12] = [3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41];

/// The inverse of `odd` modulo 2^64.
pub fn inverse_of(odd: u64) -> u64 {
    // Each of Newton's steps doubles the correct bits, of which there are three at first.
    (0..5).fold(odd, |inverse, _| {
        inverse.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(inverse)))
    })
}

/// For an odd number between 2^32 and 2^63.
pub fn is_prime(odd: u64) -> bool {
    if SMALL_PRIMES.iter().any(|&prime| odd.is_multiple_of(prime)) {
        return false;
    }
    // In Montgomery's form, a number stands multiplied by 2^64.
    let inverse = inverse_of(odd);
    let lift = |number: u64| ((u128::from(number) << 64) % u128::from(odd)) as u64;
    let multiply = |left: u64, right: u64| {
        let product = u128::from(left) * u128::from(right);
        let multiple = u128::from((product as u64).wrapping_mul(inverse)) * u128::from(odd);
        let high = ((product >> 64) as u64).wrapping_sub((multiple >> 64) as u64);
        high.min(high.wrapping_add(odd))
    };
    let (one, twos) = (lift(1), (odd - 1).trailing_zeros());
    WITNESSES.iter().all(|&witness| {
        let (mut power, mut square) = (one, lift(witness));
        let mut exponent = (odd - 1) >> twos;
        while exponent > 0 {
            power = multiply(power, if exponent & 1 == 1 { square } else { one });
            (square, exponent) = (multiply(square, square), exponent >> 1);
        }
        let squares = std::iter::successors(Some(power), |&last| Some(multiply(last, last)));
        power == one || squares.take(twos as usize).any(|power| power == odd - one)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_trial_division() {
        for odd in ((1u64 << 32) + 1..).step_by(2).take(600) {
            let has_factor = (3..=odd.isqrt()).any(|factor| odd.is_multiple_of(factor));
            assert_eq!(is_prime(odd), !has_factor, "{odd}");
        }
    }

    #[test]
    fn knows_the_largest_primes_and_a_strong_pseudoprime() {
        let gaps = (1..400).step_by(2).filter(|gap| is_prime((1 << 63) - gap));
        assert!(gaps.eq([25, 165, 259, 301, 375, 387, 391]));
        // It passes for each of the first nine primes as the witness.
        assert!(!is_prime(149_491 * 747_451 * 34_233_211));
    }
}
