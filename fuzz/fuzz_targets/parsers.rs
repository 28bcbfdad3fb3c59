//! Fuzzes the parser that `EVENKEEL_PARSER` names: `wav`, `bext`, `timeline`, `cues` or `spec`.

#![no_main]

#[path = "../../tests/suite/fuzzed/parsers.rs"]
mod parsers;

static PARSER: std::sync::LazyLock<parsers::Parser> = std::sync::LazyLock::new(|| {
    let name = std::env::var("EVENKEEL_PARSER").expect("EVENKEEL_PARSER is not set");
    parsers::ALL.iter().find(|parser| parser.0 == name).expect("no such parser").1
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    PARSER(bytes);
});
