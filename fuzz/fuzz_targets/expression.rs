#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| copar_fuzz::properties::check_expression(input));
