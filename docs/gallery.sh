#!/usr/bin/env bash
# Renders the manual's pictures again, or only those named: docs/gallery.sh [NAME...]
# Needs whelk on the PATH or in $WHELK, ImageMagick and ffmpeg. viewer.png is a screenshot, and is not made here.
set -euo pipefail
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT

# picture NAME COLUMNS SIZE FILE[@FRAME]...: one render, or several side by side.
picture() {
    local name=$1 columns=$2 size=$3 parts=() file flags
    shift 3
    for file in "$@"; do
        flags=(--samples 64)
        [ "$size" = own ] || flags+=(--size "$size")
        [[ $file != *@* ]] || flags+=(--frames "${file#*@}")
        parts+=("$scratch/${#parts[@]}.png")
        "${WHELK:-whelk}" render "${file%@*}" -o "${parts[-1]}" "${flags[@]}"
    done
    montage "${parts[@]}" -tile "${columns}x" -geometry +0+0 -quality 88 -strip "docs/pictures/$name.jpg"
}

# ffmpeg fits one palette to the whole film, which makes a smaller file than a palette to each frame.
film() {
    "${WHELK:-whelk}" render scenes/whelk.ron -o "$scratch/film.####.png" --size 480x270 --frames 0-95x2 --shutter 360
    ffmpeg -v error -y -framerate 12 -pattern_type glob -i "$scratch/film.*.png" \
        -vf 'split[a][b];[a]palettegen[p];[b][p]paletteuse=dither=bayer:bayer_scale=4' docs/pictures/whelk.gif
}

all=(front film materials patches skeletons-{creatures,reach,tools} animation-{walk,tornado})
for name in "${@:-${all[@]}}"; do
    case $name in
        front) picture "$name" 2 800x450 scenes/{crab,bottles}.ron ;;
        film) film ;;
        materials) picture "$name" 1 1280x720 scenes/materials.ron ;;
        patches) picture "$name" 2 720x405 scenes/{bottles,spiral_tube,klein,sheet}.ron ;;
        skeletons-creatures) picture "$name" 2 720x405 scenes/{shell,coral,starfish,crab}.ron ;;
        skeletons-reach | skeletons-tools) picture "$name" 1 own "docs/pictures/$name.ron" ;;
        animation-walk) picture "$name" 1 800x450 scenes/walk.bvh@50 ;;
        animation-tornado) picture "$name" 1 800x450 scenes/tornado.ron@30 ;;
        *) echo "found $name, expected one of: ${all[*]}" >&2 && exit 2 ;;
    esac
done
