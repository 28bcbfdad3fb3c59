//! The language of a track.

/// The ISO 639-2 codes of the Macintosh's languages from 0 on.
const MACINTOSH: &str = "eng fra ger ita dut swe spa dan por nor heb jpn ara fin gre ice mlt tur hrv chi urd hin tha kor \
    lit pol hun est lav smi fao per rus chi dut gle alb ron ces slk slv yid srp mac bul ukr bel uzb kaz aze aze arm geo \
    ron kir tgk tuk mon mon pus kur kas snd tib nep san mar ben asm guj pan ori mal kan tam tel sin bur khm lao vie ind \
    tgl may may amh tir orm som swa kin run nya mlg epo";

/// Those from 128 on.
const LATER_MACINTOSH: &str =
    "wel baq cat lat que grn aym tat uig dzo jav sun glg afr bre iku gla glv gle ton gre kal aze nno";

/// The three letters for the code in a media header. It is empty where the language is not given.
pub fn of_code(code: u64) -> String {
    match code {
        0..128 => MACINTOSH.split(' ').nth(code as usize).unwrap_or_default().into(),
        128..0x400 => LATER_MACINTOSH.split(' ').nth(code as usize - 128).unwrap_or_default().into(),
        // Each letter takes five bits.
        0x400..0x7fff => [10, 5, 0].into_iter().map(|by| char::from(0x60 + (code >> by & 31) as u8)).collect(),
        _ => String::new(),
    }
}
