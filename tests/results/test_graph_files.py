from xml.etree import ElementTree

import networkx as nx
import pytest

import lagweave as lw


@pytest.mark.parametrize("estimator", [lw.PLVAR(order=1), lw.SpectralGraph(order=1)], ids=repr)
def test_edge_ids_in_graphml_are_the_rows_of_the_edge_table(frame, tmp_path, estimator):
    fit = estimator.fit(frame)
    nx.write_graphml(fit.to_networkx(), tmp_path / "graph", edge_id_from_attribute="id")
    written = ElementTree.parse(tmp_path / "graph").findall(".//{*}edge")
    assert len(written) == len(fit.edges()) > 2
    assert {edge.get("id"): {edge.get("source"), edge.get("target")} for edge in written} == {
        str(row.Index): {row.source, row.target} for row in fit.edges().itertuples()
    }


@pytest.mark.parametrize(
    ("write", "read"), [(nx.write_gexf, nx.read_gexf), (nx.write_gml, nx.read_gml)]
)
def test_other_formats_keep_the_lags_as_keys(frame, tmp_path, write, read):
    frame["d"] += frame.c.shift(fill_value=0)  # with the link within a step, a parallel edge
    graph = lw.PLVAR(order=1).fit(frame).to_networkx()
    write(graph, tmp_path / "graph")
    assert set(read(tmp_path / "graph").edges(keys=True)) == set(graph.edges(keys=True))
