//! Fuzzes the parser that `EVENKEEL_PARSER` names. Each has a folder of seeds in `tests/fixtures/fuzz`.

#![no_main]

#[path = "../../tests/suite/fuzzed/parsers.rs"]
mod parsers;

// The private parsers that are fuzzed look for this at the root of their crate.
use evenkeel::layout;

static PARSER: std::sync::LazyLock<parsers::Parser> = std::sync::LazyLock::new(|| {
    // A panic that the product catches, in a decoder that is not ours, is no find. Any other still aborts.
    std::panic::set_hook(Box::new(|panic| eprintln!("{panic}")));
    let name = std::env::var("EVENKEEL_PARSER").expect("EVENKEEL_PARSER is not set");
    parsers::ALL.iter().find(|parser| parser.0 == name).expect("no such parser").1
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    PARSER(bytes);
});
