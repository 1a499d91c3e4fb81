"""The public graphs that the manual, the notebooks and the benchmarks use.

"flights" and its table of nodes, "flight-airports", ship with gpucn. For the others, `path(name)` looks in the folder
that GPUCN_DATA names, if that is set. Otherwise it downloads the file once, into GPUCN_CACHE or ~/.cache/gpucn. Each
graph keeps its publisher's terms; docs/benchmarks.md has the credits.
"""

import os
import shutil
import urllib.request
from http.client import HTTPException
from pathlib import Path

from gpucn import arguments
from gpucn.errors import InputError, log
from gpucn.io.streams import replacing

_SNAP, _GITHUB = "https://snap.stanford.edu/data", "https://raw.githubusercontent.com"
_CORPUS = f"{_GITHUB}/microgravitas/network-corpus/fde56592affbc6e64f433698aaed70307b76a477/networks"
_FACEBOOK100 = f"{_GITHUB}/CUAI/Non-Homophily-Large-Scale/82f8f05c5c3ec16bd5b505cc7ad62ab5e09051e6/data/facebook100"
_UBUNTU = f"{_GITHUB}/arbenson/ScHoLP-Data/c830836d89870e41c665bfbac60adac42c766970/tags-ask-ubuntu/tags-ask-ubuntu"
_STRING = "protein.physical.links.v12.0"

SHIPPED = ("flights", "flight-airports")  # in the folder `data`, with their credit

# Each name has one or two files: their place within GPUCN_DATA, and where they come from.
SOURCES = {
    "Facebook": {"social/facebook_combined.txt.gz": f"{_SNAP}/facebook_combined.txt.gz"},
    "Gowalla": {"social/gowalla.txt.gz": f"{_SNAP}/loc-gowalla_edges.txt.gz"},
    "DBLP": {"social/dblp.csv.gz": f"{_SNAP}/bigdata/communities/com-dblp.ungraph.txt.gz"},
    "AstroPh": {"social/ca-AstroPh.mtx.gz": f"{_SNAP}/ca-AstroPh.txt.gz"},
    "Enron": {"social/email-Enron.txt.gz": f"{_SNAP}/email-Enron.txt.gz"},
    "dolphins": {
        "social/dolphins.gml": f"{_GITHUB}/dinganc/301HM3/e1908c69dc869c3571e7928c746b6aeb5e01a736/dolphins.gml"
    },
    "blogs": {
        "social/polblogs.gml.gz": f"{_GITHUB}/srcohen4/Sam_Cohen_Andrew_Cukierwar_CSE416_Final_Project"
        "/119f7e8695b3952025628fe6f8bf12dc38bc4119/polblogs.gml"
    },
    "Cornell5": {"dense/Cornell5.mat": f"{_FACEBOOK100}/Cornell5.mat"},
    "Amherst": {"dense/Amherst41.mat": f"{_FACEBOOK100}/Amherst41.mat"},
    "retina": {"dense/bn-mouse_retina_1.txt.gz": f"{_CORPUS}/bn-mouse_retina_1.txt.gz"},
    "squirrel": {
        "dense/squirrel_edges.csv.gz": f"{_GITHUB}/benedekrozemberczki/MUSAE"
        "/5f901232957b6c9985d750aac48cda39a4b24285/input/edges/squirrel_edges.csv"
    },
    "BioGrid": {"large/BioGrid-All.txt.gz": f"{_CORPUS}/BioGrid-All.txt.gz"},
    "ukroad": {"sparse/ukroad.txt.gz": f"{_CORPUS}/ukroad.txt.gz"},
    "yeast": {
        f"weighted/4932.{_STRING}.csv.gz": f"https://stringdb-downloads.org/download/{_STRING}/4932.{_STRING}.txt.gz"
    },
    "airports": {
        "weighted/out.opsahl-usairport": f"{_GITHUB}/mbrufau7/complex-networks"
        "/2a0280415225df2a5d360881bae9816e3a20c805/opsahl-usairport.tar.bz2"
    },
    "wiki-Vote": {"formats/wiki-Vote.txt.gz": f"{_SNAP}/wiki-Vote.txt.gz"},
    "Bitcoin OTC": {"weighted/soc-sign-bitcoinotc.csv.gz": f"{_SNAP}/soc-sign-bitcoinotc.csv.gz"},
    "ask-ubuntu": {
        f"hyper/tags-ask-ubuntu-{half}.txt.gz": f"{_UBUNTU}-{half}.txt.gz" for half in ("nverts", "simplices")
    },
}


def path(name: str) -> Path:
    """The file of a graph in `SHIPPED` or `SOURCES`, ready for `read`, or for `read_hypergraph` if it is "ask-ubuntu".

    Examples
    --------
    >>> import gpucn
    >>> gpucn.read(path("flights"))
    Graph(276 nodes, 2,682 edges, weighted, on the CPU)
    """
    if arguments.choice("name", name, [*SHIPPED, *SOURCES]) in SHIPPED:
        return Path(__file__).with_name("data") / f"{name}.csv"
    files = SOURCES[name]
    if folder := os.environ.get("GPUCN_DATA"):
        if missing := [file for file in files if not Path(folder, file).exists()]:
            raise InputError(f"GPUCN_DATA is set, but {folder} lacks {missing[0]}; unset it to download the file")
        return Path(folder, next(iter(files)))
    cache = Path(os.environ.get("GPUCN_CACHE") or Path.home() / ".cache" / "gpucn")
    targets = [cache / url.rsplit("/", 1)[1] for url in files.values()]
    for target, url in zip(targets, files.values()):
        if not target.exists():
            _download(url, target)
    return targets[0]


def _download(url: str, target: Path) -> None:
    log.info("downloading %s", url)
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        with urllib.request.urlopen(url, timeout=30) as response, replacing(target, compress=False) as file:
            shutil.copyfileobj(response, file)
            if file.tell() != int(response.headers.get("Content-Length", file.tell())):
                raise HTTPException("the download was cut short")
    except (OSError, HTTPException, InputError) as error:
        raise InputError(
            f"cannot download {url} ({error}). If this machine is offline, fetch that file elsewhere and save it "
            f"as {target}, or set GPUCN_DATA to a folder of the graphs"
        ) from None
