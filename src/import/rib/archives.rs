//! Archives: other files, and stretches of text that have been given a name.
//!
//! One that only draws, and is read again, becomes an object with an instance at each place. So a forest costs little
//! more than one tree.

use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;

use super::Interpreter;
use super::lexer::Lexer;
use super::primitive::Look;
use super::request::Request;
use crate::import::diagnostic::excerpt;
use crate::import::{Diagnostic, Source};
use crate::scene::values::Reference;

/// Of each archive's objects, the latest this many are looked at for one that can be used again.
const MOST_LOOKS: usize = 64;

#[derive(Clone)]
struct Archive {
    /// The outermost file if it is not given.
    file: Option<Rc<Source>>,
    range: Range<usize>,
}

#[derive(Default)]
pub struct Archives {
    named: HashMap<String, Archive>,
    /// By the address of their text, those that have been read.
    histories: HashMap<usize, History>,
    /// How often the outermost file has given an archive's name or an object's a new meaning.
    edition: u64,
}

struct History {
    /// Whether it left the state as it found it, and drew only relative to the current transform.
    only_draws: bool,
    /// What it drew under each look.
    objects: Vec<Drawn>,
}

struct Drawn {
    look: Look,
    edition: u64,
    object: Reference,
}

impl Interpreter<'_> {
    /// An archive may use the name, so what each drew before can no longer stand for it. Names within archives do not
    /// count: every tree of a forest may call its own leaf 1.
    pub(super) fn note_redefinition(&mut self) {
        self.archives.edition += u64::from(self.includes.is_outermost());
    }

    pub(super) fn define_archive(
        &mut self,
        request: &mut Request<'_>,
        file: Option<&Rc<Source>>,
        lexer: &mut Lexer<'_>,
    ) -> Result<(), Diagnostic> {
        let (name, start, mut depth) = (request.handle()?, lexer.offset, 0);
        while let Some(next) = lexer.request()? {
            match (next.name, depth) {
                ("ArchiveEnd", 0) => {
                    let archive = Archive { file: file.cloned(), range: start..next.span.start };
                    if self.archives.named.insert(name, archive).is_some() {
                        self.note_redefinition();
                    }
                    return Ok(());
                }
                ("ArchiveBegin", _) => depth += 1,
                ("ArchiveEnd", _) => depth -= 1,
                _ => {}
            }
        }
        Err(request.error("the file is cut off: found its end, expected the `ArchiveEnd` for this `ArchiveBegin`"))
    }

    pub(super) fn read_archive(&mut self, request: &mut Request<'_>) -> Result<(), Diagnostic> {
        let name = request.string("an archive's name")?;
        let archive = match self.archives.named.get(&*name) {
            Some(archive) => archive.clone(),
            None => {
                let file = self.includes.file(
                    request.source,
                    request.place(),
                    &name,
                    &self.options.archive_folders,
                    self.loader,
                )?;
                Archive { range: 0..file.text.len(), file: Some(file) }
            }
        };
        let (name, address) = (excerpt(&name), archive.text(self.outermost).as_ptr().addr());
        let Some(history) = self.archives.histories.get(&address) else {
            let before = (self.transform.clone(), self.attributes.clone(), self.blocks.len(), self.side_effects);
            self.run_archive(&archive, name, false, request)?;
            let only_draws =
                before == (self.transform.clone(), self.attributes.clone(), self.blocks.len(), self.side_effects);
            self.archives.histories.insert(address, History { only_draws, objects: Vec::new() });
            return Ok(());
        };
        if !history.only_draws || self.motion.is_some() {
            return self.run_archive(&archive, name, true, request);
        }
        if self.is_muted() {
            return Ok(());
        }
        let (look, edition) = (self.attributes.look.clone(), self.archives.edition);
        let mut latest = history.objects.iter().rev().take(MOST_LOOKS);
        if let Some(drawn) = latest.find(|drawn| drawn.edition == edition && drawn.look == look) {
            return self.instance(drawn.object.clone(), request);
        }
        let transform = std::mem::take(&mut self.transform);
        let own_name = std::mem::take(&mut self.attributes.name);
        self.stage.begin_object();
        self.run_archive(&archive, name, true, request)?;
        let object = self.stage.end_object(name);
        (self.transform, self.attributes.name) = (transform, own_name);
        let drawn = Drawn { look, edition, object: object.clone() };
        self.archives.histories.entry(address).and_modify(|history| history.objects.push(drawn));
        self.instance(object, request)
    }

    fn run_archive(
        &mut self,
        archive: &Archive,
        name: &str,
        is_again: bool,
        request: &Request<'_>,
    ) -> Result<(), Diagnostic> {
        let entered = self.includes.enter(archive.text(self.outermost), &format!("the archive {name:?}"), is_again);
        entered.map_err(|message| request.error(message))?;
        self.run(archive.file.as_ref(), archive.range.clone())?;
        self.includes.leave();
        Ok(())
    }
}

impl Archive {
    fn text<'a>(&'a self, outermost: &'a Source) -> &'a str {
        &self.file.as_deref().unwrap_or(outermost).text[self.range.clone()]
    }
}
