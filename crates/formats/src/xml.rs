//! A walk through XML, one step at a time and with no tree in memory.

use std::borrow::Cow;

use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesEnd, BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

const MAX_DEPTH: usize = 128;

pub(crate) enum Step<'a> {
    Enter(BytesStart<'a>),
    /// Every element is left, an empty one too.
    Leave(BytesEnd<'a>),
    Text(Cow<'a, str>),
}

pub(crate) struct Steps<'a> {
    reader: Reader<&'a [u8]>,
    depth: usize,
}

impl<'a> Steps<'a> {
    pub(crate) fn new(text: &'a str) -> Self {
        let mut reader = Reader::from_str(text);
        reader.config_mut().expand_empty_elements = true;
        Self { reader, depth: 0 }
    }

    /// How many bytes have been read.
    pub(crate) fn position(&self) -> usize {
        self.reader.buffer_position() as usize
    }

    /// The next step, or `None` at the end of a document that is whole.
    pub(crate) fn next(&mut self) -> Result<Option<Step<'a>>, String> {
        let not_xml = |error: quick_xml::Error| format!("is not valid XML: {error}");
        loop {
            return Ok(Some(match self.reader.read_event().map_err(not_xml)? {
                Event::Start(_) if self.depth == MAX_DEPTH => {
                    return Err(format!("is nested over the limit of {MAX_DEPTH} levels"));
                }
                Event::Start(tag) => {
                    self.depth += 1;
                    Step::Enter(tag)
                }
                Event::End(tag) => {
                    self.depth = self.depth.saturating_sub(1);
                    Step::Leave(tag)
                }
                Event::Text(text) => Step::Text(text.into_inner()),
                Event::CData(text) => Step::Text(text.into_inner()),
                Event::GeneralRef(entity) => match entity.resolve_char_ref().map_err(not_xml)? {
                    Some(character) => Step::Text(character.to_string().into()),
                    None => Step::Text(resolve_xml_entity(&entity).unwrap_or(" ").into()),
                },
                Event::Eof if self.depth == 0 => return Ok(None),
                Event::Eof => {
                    return Err(
                        "ends in the middle of an element; it may have been cut short".into()
                    );
                }
                _ => continue,
            }));
        }
    }

    /// The next element to be entered, at any depth.
    pub(crate) fn next_element(&mut self) -> Result<Option<BytesStart<'a>>, String> {
        while let Some(step) = self.next()? {
            if let Step::Enter(tag) = step {
                return Ok(Some(tag));
            }
        }
        Ok(None)
    }

    /// Passes over the rest of the element that was last entered.
    pub(crate) fn skip_element(&mut self) -> Result<(), String> {
        let inside = self.depth;
        while self.depth >= inside && self.next()?.is_some() {}
        Ok(())
    }
}

/// The values of the attributes of `tag` that have this name, in any namespace.
pub(crate) fn attributes(tag: &BytesStart, name: &str) -> impl Iterator<Item = String> {
    let mut all = tag.attributes();
    all.with_checks(false);
    let named =
        all.map_while(Result::ok).filter(move |found| found.key.local_name().as_ref() == name);
    named.filter_map(|found| {
        Some(found.normalized_value(XmlVersion::Implicit1_0).ok()?.into_owned())
    })
}

pub(crate) fn attribute(tag: &BytesStart, name: &str) -> Option<String> {
    attributes(tag, name).next()
}
