//! Gathers what the requests make into the nodes, objects and materials of a document.

use std::collections::BTreeMap;
use std::sync::Arc;

use glam::DVec3;

use super::primitive::Look;
use crate::import::parts::Wardrobe;
use crate::scene::mesh::Mesh;
use crate::scene::patches::Patches;
use crate::scene::values::Reference;
use crate::scene::{Node, Shape};

#[derive(Default)]
pub struct Stage {
    /// Of the world, or of the object that is being defined.
    pub nodes: Vec<Node>,
    /// The lists of nodes that wait for a definition to end.
    waiting: Vec<Vec<Node>>,
    pub objects: BTreeMap<String, Node>,
    pub wardrobe: Wardrobe,
    last_material: Option<(Look, Reference)>,
}

impl Stage {
    pub fn is_defining(&self) -> bool {
        !self.waiting.is_empty()
    }

    pub fn begin_object(&mut self) {
        self.waiting.push(std::mem::take(&mut self.nodes));
    }

    /// Returns the name that the object is given, which is near to `wanted`.
    pub fn end_object(&mut self, wanted: &str) -> Reference {
        let children = std::mem::replace(&mut self.nodes, self.waiting.pop().unwrap_or_default());
        let mut name = wanted.to_owned();
        while self.objects.contains_key(&name) {
            name += &format!(" {}", self.objects.len() + 1);
        }
        self.objects.insert(name.clone(), Node { children, ..Node::default() });
        name.into()
    }

    /// `None` where a node is to wear what is above it. `color` overrules the look's.
    pub fn material(&mut self, look: &Look, color: Option<DVec3>) -> Option<Reference> {
        if !look.is_dressed && color.is_none() {
            return None;
        }
        let look = Look { color: color.or(look.color), ..look.clone() };
        self.last_material.take_if(|(last, _)| *last != look);
        let (_, name) = self.last_material.get_or_insert_with(|| {
            let name = self.wardrobe.name(&look.surface.name, look.surface.material(look.color, look.opacity));
            (look, name)
        });
        Some(name.clone())
    }

    /// Files often have a request for each patch or polygon. Those that follow each other share a node if they can.
    pub fn add(&mut self, mut node: Node) {
        let shape = node.shape.take();
        if let Some(last) = self.nodes.last_mut() {
            let mut earlier = last.shape.take();
            let is_joined = *last == node
                && node.keys.is_none()
                && earlier.as_mut().zip(shape.as_ref()).is_some_and(|(earlier, shape)| join(earlier, shape));
            last.shape = earlier;
            if is_joined {
                return;
            }
        }
        self.nodes.push(Node { shape, ..node });
    }
}

/// Adds `more` to `shape` if the two are alike.
fn join(shape: &mut Shape, more: &Shape) -> bool {
    match (shape, more) {
        (Shape::Patches(patches), Shape::Patches(more)) => {
            let kind = |it: &Patches| {
                (it.basis.clone(), it.basis_v.clone(), [it.weights.is_empty(), it.colors.is_empty(), it.uvs.is_empty()])
            };
            let Some(patches) = Arc::get_mut(patches).filter(|patches| kind(patches) == kind(more)) else {
                return false;
            };
            patches.patches.extend_from_slice(&more.patches);
            patches.weights.extend_from_slice(&more.weights);
            patches.colors.extend_from_slice(&more.colors);
            patches.uvs.extend_from_slice(&more.uvs);
            true
        }
        (Shape::Mesh(mesh), Shape::Mesh(more)) => {
            let kind =
                |it: &Mesh| (it.shading, it.crease, [it.normals.is_empty(), it.colors.is_empty(), it.uvs.is_empty()]);
            let Some(mesh) = Arc::get_mut(mesh).filter(|mesh| kind(mesh) == kind(more)) else { return false };
            let (first, faces) = (mesh.points.len() as u32, Arc::make_mut(&mut mesh.faces));
            more.faces.iter().for_each(|face| faces.push(face.iter().map(|point| first + point)));
            mesh.points.extend_from_slice(&more.points);
            mesh.normals.extend_from_slice(&more.normals);
            Arc::make_mut(&mut mesh.colors).extend_from_slice(&more.colors);
            Arc::make_mut(&mut mesh.uvs).extend_from_slice(&more.uvs);
            true
        }
        _ => false,
    }
}
