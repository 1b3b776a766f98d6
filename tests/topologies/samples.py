"""One small network, A–B at 100 Mbit/s and B–C at 40, with 7 from A to C, in every format."""

SNDLIB_NATIVE = """?SNDlib native format; type: network; version: 1.0
# a comment
NODES (
  A ( 1.0 2.0 )
  B ( 2.0 2.0 )
  C ( 3.0 1.0 )
)
LINKS (
  L1 ( A B ) 100.00 0.00 0.00 0.00 ( 40.00 3290.00 )
  L2 ( B C ) 40.00 0.00 0.00 0.00 ( )
)
DEMANDS (
  D1 ( A C ) 1 7.00 UNLIMITED
)
ADMISSIBLE_PATHS (
)
"""
SNDLIB_XML = """<?xml version="1.0" encoding="ISO-8859-1"?>
<network xmlns="http://sndlib.zib.de/network" version="1.0"><meta><unit>MBITPERSEC</unit></meta>
<networkStructure><nodes><node id="A"><coordinates><x>1</x><y>2</y></coordinates></node>
<node id="B"/><node id="C"/></nodes><links>
<link id="1"><source>A</source><target>B</target>
<preInstalledModule><capacity>100</capacity></preInstalledModule></link>
<link id="2"><source>B</source><target>C</target>
<preInstalledModule><capacity>40</capacity></preInstalledModule></link>
</links></networkStructure>
<demands><demand id="d"><source>A</source><target>C</target><demandValue> 7 </demandValue></demand></demands>
</network>
"""
NETWORKS = {
    "csv": "source,target,capacity\nA,B,100\nB,C,40\n",
    "sndlib-native": SNDLIB_NATIVE,
    "sndlib-xml": SNDLIB_XML,
    "graphml": """<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="s" for="edge" attr.name="LinkSpeedRaw" attr.type="double"/><graph edgedefault="undirected">
<node id="A"/><node id="B"/><node id="C"/>
<edge source="A" target="B"><data key="s">6e7</data></edge>
<edge source="A" target="B"><data key="s">4e7</data></edge>
<edge source="B" target="C"><data key="s">4e7</data></edge></graph></graphml>""",
    "gml": """graph [ node [ id 0 label "A" ] node [ id 1 label "B" ] node [ id 2 label "C" ]
edge [ source 0 target 1 LinkSpeedRaw 100000000.0 ] edge [ source 1 target 2 LinkSpeedRaw 40000000 ] ]""",
    "node-link": """{"directed": false, "nodes": [{"id": "A"}, {"id": "B"}, {"id": "C"}], "edges":
[{"source": "A", "target": "B", "capacity": 100}, {"source": "B", "target": "C", "capacity": 40}]}""",
    "dot": """digraph topology { h1 [type=host]; A [type=switch]; B [type=switch]; C [type=switch];
h1 -> A [capacity="1Gbps"]; A -> B [capacity="100Mbps"]; B -> A [capacity="100Mbps"];
B -> C [capacity="40Mbps"]; C -> B [capacity="40Mbps"]; }""",
    "repetita": """NODES 3\nlabel x y\nA 0 0\nB 1 0\nC 2 0\n\nEDGES 4\nlabel src dest weight bw delay
e0 0 1 1 100000 1\ne1 1 0 1 100000 1\ne2 1 2 1 40000 1\ne3 2 1 1 40000 1\n""",
}
DEMANDS = {
    "list": "source,target,demand\nA,C,7\n",
    "matrix": ",A,B,C\nA,0,0,7\nB,0,0,0\nC,0,0,0\n",
    "bare matrix": "0,0,7\n0,0,0\n0,0,0\n",
    "flattened": "5 0 7 0 5 0 0 0 5\n",
    "sndlib-native": SNDLIB_NATIVE,
    "sndlib-xml": SNDLIB_XML,
    "repetita": "DEMANDS 1\nlabel src dest bw\nd0 0 2 7000\n",
}
