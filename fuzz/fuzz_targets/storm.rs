#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| copar_fuzz::explicit(input, copar_parse::Syntax::Storm));
