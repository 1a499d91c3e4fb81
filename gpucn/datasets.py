"""The public graphs that the manual, the notebooks and the benchmarks use.

"flights" and its table of nodes, "flight-airports", ship with gpucn. For the others, `path(name)` looks in the folder
that GPUCN_DATA names, if that is set. Otherwise it downloads the file once, into GPUCN_CACHE or ~/.cache/gpucn. A
download must match its checksum. Each graph keeps its publisher's terms; docs/benchmarks.md has those and the credits.
"""

import hashlib
import io
import os
import urllib.request
from http.client import HTTPException
from pathlib import Path
from typing import NamedTuple

from gpucn.base import arguments
from gpucn.base.errors import InputError, log
from gpucn.io.streams import read_bytes, replacing


class Download(NamedTuple):
    """A file at one commit of a GitHub repository, which never changes."""

    repository: str
    commit: str
    path: str
    sha256: str  # of the content, unpacked

    @property
    def url(self) -> str:
        return f"https://raw.githubusercontent.com/{self.repository}/{self.commit}/{self.path}"


SHIPPED = ("flights", "flight-airports")  # in the folder `data`, with their credit

# Each name has one or two files: their place within GPUCN_DATA, and where they come from.
SOURCES = {
    "Facebook": {
        "social/facebook_combined.txt.gz": Download(
            "siep-icst/data-set",
            "c1b03524d5613f09675a797a923d3c3bb9850a60",
            "facebook_combined.txt/facebook_combined.txt",
            "f41c026ed8af3cc3359f1ca5573d0605fb09ae0eefa34544b820fd8c6e2ef296",
        ),
    },
    "Gowalla": {
        "social/gowalla.txt.gz": Download(
            "microgravitas/network-corpus",
            "fde56592affbc6e64f433698aaed70307b76a477",
            "networks/gowalla.txt.gz",
            "544b3de1b4a3a15da9a8b25807be9eb07a06bb2615f57e035036220764a35845",
        ),
    },
    "DBLP": {
        "social/dblp.csv.gz": Download(
            "GiulioRossetti/cdlib_datasets",
            "ab0c4710a2303ba39dae278cb452fe10c4e75f64",
            "networks/dblp.csv.gz",
            "d98b4fc436446c28e452071813cf205e39f333e74e79a286a4b8edabe5ff680e",
        ),
    },
    "AstroPh": {
        "social/ca-AstroPh.mtx.gz": Download(
            "Stavrosfil/vertexwise-triangle-counting",
            "e65336d19ecedadc18f24217346407d18fe2db97",
            "data/ca-AstroPh.mtx",
            "ea9ba2bde498bb854010a221fcae7174fd3c4dd2131a920325f308967d88274a",
        ),
    },
    "Enron": {
        "social/email-Enron.txt.gz": Download(
            "microgravitas/network-corpus",
            "fde56592affbc6e64f433698aaed70307b76a477",
            "networks/email-Enron.txt.gz",
            "dcff501696c5777f5230aecc5e3e8a1c19bc653b12718b0a44a35b22f1004946",
        ),
    },
    "dolphins": {
        "social/dolphins.gml": Download(
            "dinganc/301HM3",
            "e1908c69dc869c3571e7928c746b6aeb5e01a736",
            "dolphins.gml",
            "a1a3428831955c4f25abde964eb9a77204ce16a945551d5a5118b9fcb15bfff4",
        ),
    },
    "blogs": {
        "social/polblogs.gml.gz": Download(
            "srcohen4/Sam_Cohen_Andrew_Cukierwar_CSE416_Final_Project",
            "119f7e8695b3952025628fe6f8bf12dc38bc4119",
            "polblogs.gml",
            "d26f3053d513effd55482850b8be4ec2b42403412222af82375336ae6d82d546",
        ),
    },
    "Cornell5": {
        "dense/Cornell5.mat": Download(
            "CUAI/Non-Homophily-Large-Scale",
            "82f8f05c5c3ec16bd5b505cc7ad62ab5e09051e6",
            "data/facebook100/Cornell5.mat",
            "d9ff76ae34e855cb77b0779a3a320f7f73f848901cb13352e2734c17804c4aec",
        ),
    },
    "Amherst": {
        "dense/Amherst41.mat": Download(
            "CUAI/Non-Homophily-Large-Scale",
            "82f8f05c5c3ec16bd5b505cc7ad62ab5e09051e6",
            "data/facebook100/Amherst41.mat",
            "3108e4b2edb01be05c5a61147583a40e61012820fff7eebe621dd26018caaf00",
        ),
    },
    "retina": {
        "dense/bn-mouse_retina_1.txt.gz": Download(
            "microgravitas/network-corpus",
            "fde56592affbc6e64f433698aaed70307b76a477",
            "networks/bn-mouse_retina_1.txt.gz",
            "26bb8544899953ef5113f1603a020bc94260606e8d07e700850736cf297052a1",
        ),
    },
    "squirrel": {
        "dense/squirrel_edges.csv.gz": Download(
            "benedekrozemberczki/MUSAE",
            "5f901232957b6c9985d750aac48cda39a4b24285",
            "input/edges/squirrel_edges.csv",
            "574b9d083635377c368e9431a29121773500f57edb8b4602f69544e6b5fe0da8",
        ),
    },
    "BioGrid": {
        "large/BioGrid-All.txt.gz": Download(
            "microgravitas/network-corpus",
            "fde56592affbc6e64f433698aaed70307b76a477",
            "networks/BioGrid-All.txt.gz",
            "dc692ebba5de485ed48d987818f8634267fbe8f71b9f8d202636b5c47fb92153",
        ),
    },
    "ukroad": {
        "sparse/ukroad.txt.gz": Download(
            "microgravitas/network-corpus",
            "fde56592affbc6e64f433698aaed70307b76a477",
            "networks/ukroad.txt.gz",
            "48dd3b564e25a87d345c928ea9fc608de499896cbdabeb692ccae09867837508",
        ),
    },
    "yeast": {
        "weighted/4932.protein.physical.links.v12.0.csv.gz": Download(
            "evmotorcycles/ihcei-ecosystem",
            "22e10487d2baae1675ad56cb7937566870aef857",
            "repro/data/4932.protein.physical.links.v12.0.csv.gz",
            "fb72aa7a0419168913ad2c2c77e7473439045a1c197a6fd0734e6247434f338c",
        ),
    },
    "airports": {
        "weighted/out.opsahl-usairport": Download(
            "mbrufau7/complex-networks",
            "2a0280415225df2a5d360881bae9816e3a20c805",
            "opsahl-usairport.tar.bz2",
            "0634f31f431b83acf5c57bc2bb6c0c3040392828bd24ddb4bf88c2b0288502a7",
        ),
    },
    "wiki-Vote": {
        "formats/wiki-Vote.txt.gz": Download(
            "networkit/networkit",
            "17427915b5b8d39fdd602e5247cd96bb8138d79c",
            "input/wiki-Vote.txt",
            "d2afbedf262126f820c6b3dd9f39a6d68e6f5ea839c0508297032ca77578b28a",
        ),
    },
    "Bitcoin OTC": {
        "weighted/soc-sign-bitcoinotc.csv.gz": Download(
            "yauheniyadrozd/analiza_bitcoin",
            "8da92f8c6fe161b1f9d270b0f6df6b1354ccc3b7",
            "soc-sign-bitcoinotc.csv.gz",
            "76bd9d8f1d3ff9a1813d9fc8e6902a0ee4d0a2f8c1003842dbc9ec79149ab60c",
        ),
    },
    "ask-ubuntu": {
        "hyper/tags-ask-ubuntu-nverts.txt.gz": Download(
            "arbenson/ScHoLP-Data",
            "c830836d89870e41c665bfbac60adac42c766970",
            "tags-ask-ubuntu/tags-ask-ubuntu-nverts.txt.gz",
            "cef4488c33fd2201fddd2aa9c0e587e6335d010adf216ccf232061ad1100ff9c",
        ),
        "hyper/tags-ask-ubuntu-simplices.txt.gz": Download(
            "arbenson/ScHoLP-Data",
            "c830836d89870e41c665bfbac60adac42c766970",
            "tags-ask-ubuntu/tags-ask-ubuntu-simplices.txt.gz",
            "cf1e340a695397c4013c239aa9eb9f0fecf6ff99778d7f9ec6d308c13a801d81",
        ),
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
    targets = [cache / download.path.rsplit("/", 1)[-1] for download in files.values()]
    for target, download in zip(targets, files.values()):
        if not target.exists():
            _download(download, target)
    return targets[0]


def _download(download: Download, target: Path) -> None:
    log.info("downloading %s", url := download.url)
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        with urllib.request.urlopen(url, timeout=30) as response, replacing(target, compress=False) as file:
            file.write(content := response.read())
            if hashlib.sha256(read_bytes(io.BytesIO(content))).hexdigest() != download.sha256:
                raise HTTPException("its content does not match the checksum")
    except (OSError, HTTPException, InputError) as error:
        raise InputError(
            f"cannot download {url} ({error}). If this machine is offline, fetch that file elsewhere and save it "
            f"as {target}, or set GPUCN_DATA to a folder of the graphs"
        ) from None
