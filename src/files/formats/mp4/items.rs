//! A movie's metadata: iTunes's list of items, and QuickTime's list with keys.

use super::boxes::{all, boxed, find, places, replacing};
use crate::files::formats::bytes::{big, field, text};
use crate::files::formats::tags::{Change, Fields};

/// The handler of an iTunes list.
const HANDLER: &[u8] = b"\0\0\0\0\0\0\0\0mdirappl\0\0\0\0\0\0\0\0\0";

/// Splits a `meta` box into its version and its boxes. MP4 starts it with a version, and QuickTime does not.
fn split_meta(meta: &[u8]) -> (&[u8], &[u8]) {
    meta.split_at(if field(meta, 4, 4) == Some(b"hdlr") { 0 } else { meta.len().min(4) })
}

fn keys(meta: &[u8]) -> Option<Vec<String>> {
    let keys = find(split_meta(meta).1, &[b"keys"])?.get(8..)?;
    Some(places(keys).map(|key| text(&keys[key.content]).to_lowercase()).collect())
}

fn metas(movie: &[u8]) -> impl Iterator<Item = &[u8]> {
    all(movie, b"udta").flat_map(|data| all(data, b"meta")).chain(all(movie, b"meta"))
}

/// Whether the movie has metadata with keys of its own.
pub fn has_keys(movie: &[u8]) -> bool {
    metas(movie).any(|meta| keys(meta).is_some())
}

/// The content of the iTunes list, which is empty where there is none.
pub fn list(movie: &[u8]) -> &[u8] {
    let mut metas = find(movie, &[b"udta"]).into_iter().flat_map(|data| all(data, b"meta"));
    metas.find(|meta| keys(meta).is_none()).and_then(|meta| find(split_meta(meta).1, &[b"ilst"])).unwrap_or_default()
}

fn key(name: &[u8; 4], item: &[u8], keys: &[String]) -> Option<String> {
    Some(match name {
        b"----" => text(find(item, &[b"name"])?.get(4..)?).to_lowercase(),
        b"\xa9alb" => "album".into(),
        b"\xa9ART" => "artist".into(),
        b"\xa9too" => "encoder".into(),
        b"aART" => "albumartist".into(),
        _ => keys.get((big(name) as usize).checked_sub(1)?)?.clone(),
    })
}

pub fn fields(list: &[u8]) -> Fields {
    keyed_fields(list, &[])
}

/// The fields of all the movie's lists, with keys of their own or without.
pub fn all_fields(movie: &[u8]) -> Fields {
    let of = |meta| Some(keyed_fields(find(split_meta(meta).1, &[b"ilst"])?, &keys(meta).unwrap_or_default()));
    metas(movie).filter_map(of).flatten().collect()
}

fn keyed_fields(list: &[u8], keys: &[String]) -> Fields {
    let field = |name, item| Some((key(&name, item, keys)?, text(find(item, &[b"data"])?.get(8..)?)));
    places(list).filter_map(|item| field(item.name, &list[item.content])).collect()
}

fn without(list: &[u8], removes: &dyn Fn(&str) -> bool, keys: &[String]) -> Vec<u8> {
    replacing(list, |name, item| key(name, item, keys).is_some_and(|key| removes(&key)).then(Vec::new))
}

/// A list with a change. New fields are freeform items under `mean`.
pub fn changed(list: &[u8], change: Change, mean: &str) -> Vec<u8> {
    let item = |(key, value): &(String, String)| {
        let part = |name, head: &[u8], text: &str| boxed(name, &[head, text.as_bytes()].concat());
        boxed(
            b"----",
            &[
                part(b"mean", &[0; 4], mean),
                part(b"name", &[0; 4], key),
                part(b"data", &[0, 0, 0, 1, 0, 0, 0, 0], value),
            ]
            .concat(),
        )
    };
    let kept = without(list, change.removes, &[]);
    let (items, rest) = kept.split_at(places(&kept).last().map_or(0, |last| last.content.end));
    [items, &Vec::from_iter(change.adds.iter().flat_map(item)), rest].concat()
}

/// The content of a movie box with another iTunes list, and without these fields in any other list.
pub fn with_list(movie: &[u8], list: &[u8], removes: &dyn Fn(&str) -> bool) -> Vec<u8> {
    let strip = |meta: &[u8]| {
        let ((version, boxes), keys) = (split_meta(meta), keys(meta).unwrap_or_default());
        let stripped =
            replacing(boxes, |name, old| (name == b"ilst").then(|| boxed(name, &without(old, removes, &keys))));
        boxed(b"meta", &[version, &stripped].concat())
    };
    let in_user_data = |data: &[u8]| {
        let mut new = Some(boxed(b"ilst", list));
        let data = replacing(data, |name, meta| {
            let (version, boxes) = split_meta(Some(meta).filter(|_| name == b"meta")?);
            let Some(new) = new.take_if(|_| keys(meta).is_none()) else { return Some(strip(meta)) };
            let mut new = Some(new);
            let boxes = replacing(boxes, |name, _| new.take_if(|_| name == b"ilst"));
            Some(boxed(name, &[version, &boxes, &new.unwrap_or_default()].concat()))
        });
        // Readers look only at the first `meta`.
        let meta = new.map(|list| boxed(b"meta", &[&[0; 4][..], &boxed(b"hdlr", HANDLER), &list].concat()));
        boxed(b"udta", &[meta.unwrap_or_default(), data].concat())
    };
    let mut is_done = false;
    let movie = replacing(movie, |name, content| match name {
        b"udta" if !std::mem::replace(&mut is_done, true) => Some(in_user_data(content)),
        b"meta" => Some(strip(content)),
        _ => None,
    });
    let (boxes, rest) = movie.split_at(places(&movie).last().map_or(0, |last| last.content.end));
    [boxes, &if is_done { Vec::new() } else { in_user_data(&[]) }, rest].concat()
}
