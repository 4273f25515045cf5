use copar_formats::builder::Column;
use copar_formats::value::{Natural, Rational, Value};

use super::*;

fn read(weights: Weights, token: &str) -> Result<Rational, String> {
    Numbers::new(weights).rational(token.as_bytes())
}

fn literal(token: &str) -> Rational {
    read(Weights::Literal, token).unwrap()
}

fn recovered(token: &str) -> Rational {
    read(Weights::Recover, token).unwrap()
}

#[test]
fn spellings_of_one_number_are_equal() {
    for token in ["0.5", ".5", "5e-1", "+0.50", "2/4", "0.005E+2", "50.e-2"] {
        assert_eq!(recovered(token).to_string(), "1/2", "{token}");
    }
    assert_eq!(literal("0.1") + literal("0.2"), literal("0.3"));
    assert_eq!(
        literal("-1e40").to_string(),
        format!("-1{}", "0".repeat(40))
    );
}

#[test]
fn rounded_fractions_are_recovered() {
    for (token, fraction) in [
        ("0.3333333333333333", "1/3"),
        ("0.3333333333", "1/3"),
        ("-0.6666666667", "-2/3"),
        ("0.30000000000000004", "3/10"),
        ("0.01666666666666667", "1/60"),
        ("3.1709791983764586E-8", "1/31536000"),
        ("0.9999999999999999", "1"),
    ] {
        assert_eq!(recovered(token).to_string(), fraction, "{token}");
        assert_ne!(literal(token), recovered(token));
    }
    for token in [
        "0.333333333",
        "0.9999999999",
        "1.0000000001",
        "0.1234567890123457",
    ] {
        assert_eq!(recovered(token), literal(token), "{token}");
    }
    assert_eq!(
        Numbers::new(Weights::Recover).double(1.0 / 3.0),
        Ok(literal("1/3"))
    );
}

#[test]
fn recovery_agrees_with_a_search_over_denominators() {
    const UNIT: i128 = 10_000_000_000;
    let mut rng = fastrand::Rng::with_seed(1);
    let mut found = 0;
    for _ in 0..400 {
        let denominator = rng.i128(2..6000);
        let near = (rng.i128(denominator..9 * denominator) * UNIT / denominator + 5) / 10;
        let digits = near * 10 + rng.i128(-5..=5);
        // The slack is 1/(2 UNIT), so q² × slack ≤ 1/1000 up to 4472.
        let simplest = (1..=4472).find_map(|q| {
            let p = (2 * digits * q + UNIT) / (2 * UNIT);
            (2 * (p * UNIT - digits * q).abs() <= q).then(|| literal(&format!("{p}/{q}")))
        });
        found += usize::from(simplest.is_some());
        let token = format!("{digits}e-10");
        assert_eq!(
            recovered(&token),
            simplest.unwrap_or(literal(&token)),
            "{token}"
        );
    }
    assert!((15..385).contains(&found), "{found}");
}

#[test]
fn bad_numbers_are_named() {
    let long = "1".repeat(MAX_DIGITS + 1);
    for (token, cause) in [
        ("0,5", "decimal comma"),
        ("1/0", "zero denominator"),
        ("NaN", "not a finite number"),
        ("-Infinity", "not a finite number"),
        ("[0.1", "interval"),
        ("1e999999999", "exponent"),
        ("1e-99999999999999999999999", "exponent"),
        (&long, "100000 digits"),
        ("1e", "expected a number"),
        (".", "expected a number"),
        ("1/-2", "expected a number"),
        ("1_000", "expected a number"),
    ] {
        let error = read(Weights::Recover, token).unwrap_err();
        assert!(error.contains(cause) && error.len() < 200, "{error}");
    }
}

#[test]
fn printed_weights_read_back() {
    for (number, exact, decimal) in [
        ("1/8", "0.125", "0.125"),
        ("-1/3", "-1/3", "-0.3333333333333333"),
        ("0.3333333333", "3333333333/10000000000", "0.3333333333"),
        ("1e20", "100000000000000000000", "100000000000000000000"),
        ("1/31536000", "1/31536000", "3.1709791983764586e-8"),
    ] {
        let number = literal(number);
        assert_eq!(
            [exact_text(&number), decimal_text(&number)],
            [exact, decimal]
        );
        assert_eq!(recovered(exact), number);
    }
    assert_eq!(decimal_text(&literal("-2.5e-400")), "-2.5e-400");
}

fn normalised(weights: impl IntoIterator<Item = Rational>) -> Result<Vec<Rational>, String> {
    let mut column = Column::default();
    for weight in weights {
        let index = column.dictionary.insert_full(Value::Rational(weight)).0;
        column.cells.push(index as u64);
    }
    // The second of two equal distributions takes the remembered path.
    let count = column.cells.len();
    column.cells.extend_from_within(..);
    let mut distributions = Distributions::default();
    distributions.normalise(&mut column, 0..count)?;
    distributions.normalise(&mut column, count..2 * count)?;
    assert_eq!(column.cells[..count], column.cells[count..]);
    let weight = |&cell: &u64| {
        column.dictionary[cell as usize]
            .as_rational()
            .unwrap()
            .clone()
    };
    Ok(column.cells[..count].iter().map(weight).collect())
}

#[test]
fn a_distribution_is_divided_by_a_sum_near_one() {
    let of = |tokens: &[&str]| normalised(tokens.iter().map(|token| literal(token)));
    assert_eq!(of(&["0.333333"; 3]).unwrap(), vec![literal("1/3"); 3]);
    assert_eq!(of(&["1.00001"]).unwrap(), [Rational::ONE]);
    assert_eq!(
        of(&["1", "0", "1e-30"]).unwrap()[2],
        literal(&format!("1/1{}1", "0".repeat(29)))
    );
    assert_eq!(
        of(&["0.5", "0.49998"]).unwrap_err(),
        "the probabilities sum to 0.99998, not to 1"
    );
    assert_eq!(of(&[]).unwrap_err(), "the probabilities sum to 0, not to 1");
    assert_eq!(
        of(&["1.5", "-0.5"]).unwrap_err(),
        "the probability -0.5 is negative"
    );
}

#[test]
fn many_denominators_are_summed_exactly_or_refused() {
    let unit = |denominator: u64| Rational::from_parts(1.into(), Natural::from(denominator));
    let telescope: Vec<_> = (1..5000)
        .map(|k| unit(k * (k + 1)))
        .chain([unit(5000)])
        .collect();
    assert_eq!(normalised(telescope.clone()).unwrap(), telescope);

    let dust = (0..6000).map(|k| unit(1_000_000_000_000 + k));
    let error = normalised(dust.chain([Rational::ONE])).unwrap_err();
    assert!(error.contains("so many different denominators"), "{error}");
}

#[test]
fn the_cache_tells_tokens_of_every_length_apart() {
    let mut tokens = vec![Vec::new()];
    for length in 1..40 {
        tokens.extend(
            (0..=length).map(|odd| (0..length).map(|at| b'0' + u8::from(at == odd)).collect()),
        );
    }
    let mut cache = TokenCache::default();
    for (index, token) in (0..).zip(&tokens) {
        assert_eq!(cache.index(token, || Ok::<_, ()>(index)), Ok(index));
    }
    for (index, token) in (0..).zip(&tokens) {
        assert_eq!(cache.index(token, || Err(())), Ok(index));
        let known = cache.known(&[&token[..], b", s17: 2}"].concat(), 0..token.len());
        assert_eq!(known, (token.len() <= 24).then_some(index));
    }
}
