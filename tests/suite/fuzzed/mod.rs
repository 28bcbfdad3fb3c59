//! The fuzzer's seeds and finds, in tests/fixtures/fuzz, and quick mutations of them.

mod parsers;

use crate::support::fixture;

/// Seeds are named `good…`, and have to be accepted. Finds have to be survived.
#[test]
fn no_parser_panics_on_its_seeds_its_finds_or_mutations_of_them() {
    // Without a PATH, nothing is handed to ffmpeg.
    if !crate::support::alone(&[("EVENKEEL_FFMPEG", "no-such-ffmpeg".as_ref())]) {
        return;
    }
    let mut random = fastrand::Rng::with_seed(8);
    for (name, parse) in parsers::ALL {
        let mut paths =
            Vec::from_iter(fixture("fuzz").join(name).read_dir().unwrap().map(|entry| entry.unwrap().path()));
        paths.sort();
        for path in paths {
            let bytes = std::fs::read(&path).unwrap();
            assert!(
                parse(&bytes) || !path.file_name().unwrap().to_string_lossy().starts_with("good"),
                "{}",
                path.display()
            );
            for _ in 0..100 {
                let mut mutant = bytes.clone();
                (0..3).for_each(|_| {
                    mutant[random.usize(..bytes.len())] = random.choice([0, 1, 0x7f, 0xff, b':']).unwrap()
                });
                parse(&mutant[..if random.u8(..4) == 0 { random.usize(..bytes.len()) } else { bytes.len() }]);
            }
        }
    }
}
