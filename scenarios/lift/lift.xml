<?xml version="1.0" encoding="utf-8"?>
<!DOCTYPE nta PUBLIC '-//Uppaal Team//DTD Flat System 1.1//EN' 'http://www.it.uu.se/research/group/darts/uppaal/flat-1_2.dtd'>
<nta>
  <declaration>// A lift, and the passengers whom it may expect. One unit is 10 ms.
const int FLOORS = 4;
typedef int[0,FLOORS-1] floor_t;

chan call[FLOORS], block, clear;
broadcast chan reached, opened, closed;
urgent broadcast chan wake;

floor_t at = 0;
bool wanted[FLOORS];</declaration>
  <template>
    <name>Panel</name>
    <location id="id0" x="0" y="0">
      <name x="-36" y="-8">Lit</name>
    </location>
    <init ref="id0"/>
    <transition>
      <source ref="id0"/>
      <target ref="id0"/>
      <label kind="select" x="68" y="-26">f : floor_t</label>
      <label kind="synchronisation" x="68" y="-10">call[f]?</label>
      <label kind="assignment" x="68" y="6">wanted[f] = true</label>
      <nail x="60" y="-26"/>
      <nail x="60" y="26"/>
    </transition>
  </template>
  <template>
    <name>Car</name>
    <declaration>clock x;
int[-1,1] heading = 1;

bool wantedAhead() {
  return exists (f : floor_t) wanted[f] &amp;&amp; (f - at) * heading &gt; 0;
}

// It keeps its heading for as long as some floor is wanted that way.
void steer() {
  if (!wantedAhead()) heading = -heading;
}</declaration>
    <location id="id1" x="0" y="0">
      <name x="-44" y="-8">Idle</name>
    </location>
    <location id="id2" x="260" y="0">
      <name x="216" y="-50">Level</name>
      <label kind="invariant" x="216" y="-34">x &lt;= 10</label>
    </location>
    <location id="id3" x="520" y="0">
      <name x="540" y="-16">Moving</name>
      <label kind="invariant" x="540" y="0">x &lt;= 30</label>
    </location>
    <location id="id4" x="260" y="160">
      <name x="196" y="170">Open</name>
      <label kind="invariant" x="196" y="186">x &lt;= 50</label>
    </location>
    <location id="id5" x="520" y="160">
      <name x="540" y="152">Held</name>
    </location>
    <init ref="id1"/>
    <transition>
      <source ref="id1"/>
      <target ref="id2"/>
      <label kind="guard" x="28" y="-52">exists (f : floor_t) wanted[f]</label>
      <label kind="synchronisation" x="28" y="-36">wake!</label>
      <label kind="assignment" x="28" y="-20">x = 0</label>
    </transition>
    <transition>
      <source ref="id2"/>
      <target ref="id3"/>
      <label kind="guard" x="350" y="-70">!wanted[at]</label>
      <label kind="assignment" x="350" y="-54">steer(), x = 0</label>
      <nail x="320" y="-34"/>
      <nail x="460" y="-34"/>
    </transition>
    <transition>
      <source ref="id3"/>
      <target ref="id2"/>
      <label kind="guard" x="350" y="38">x &gt;= 20</label>
      <label kind="synchronisation" x="350" y="54">reached!</label>
      <label kind="assignment" x="350" y="70">at += heading, x = 0</label>
      <nail x="460" y="34"/>
      <nail x="320" y="34"/>
    </transition>
    <transition>
      <source ref="id2"/>
      <target ref="id4"/>
      <label kind="guard" x="110" y="56">wanted[at]</label>
      <label kind="synchronisation" x="110" y="72">opened!</label>
      <label kind="assignment" x="110" y="88">wanted[at] = false, x = 0</label>
    </transition>
    <transition>
      <source ref="id4"/>
      <target ref="id1"/>
      <label kind="guard" x="60" y="124">x &gt;= 40</label>
      <label kind="synchronisation" x="60" y="140">closed!</label>
      <nail x="0" y="160"/>
    </transition>
    <transition>
      <source ref="id4"/>
      <target ref="id5"/>
      <label kind="synchronisation" x="370" y="112">block?</label>
      <nail x="320" y="130"/>
      <nail x="460" y="130"/>
    </transition>
    <transition>
      <source ref="id5"/>
      <target ref="id4"/>
      <label kind="synchronisation" x="370" y="194">clear?</label>
      <label kind="assignment" x="370" y="210">x = 0</label>
      <nail x="460" y="190"/>
      <nail x="320" y="190"/>
    </transition>
  </template>
  <template>
    <name>Passengers</name>
    <declaration>clock y;
bool called[FLOORS];</declaration>
    <location id="id6" x="0" y="0">
      <name x="-76" y="-16">Waiting</name>
    </location>
    <location id="id7" x="260" y="0">
      <name x="280" y="-8">AtTheDoor</name>
    </location>
    <location id="id8" x="260" y="150">
      <name x="280" y="134">InTheWay</name>
      <label kind="invariant" x="280" y="150">y &lt;= 80</label>
    </location>
    <init ref="id6"/>
    <transition>
      <source ref="id6"/>
      <target ref="id6"/>
      <label kind="select" x="-50" y="-122">f : floor_t</label>
      <label kind="guard" x="-50" y="-106">y &gt;= 15 &amp;&amp; !called[f]</label>
      <label kind="synchronisation" x="-50" y="-90">call[f]!</label>
      <label kind="assignment" x="-50" y="-74">called[f] = true, y = 0</label>
      <nail x="-26" y="-54"/>
      <nail x="26" y="-54"/>
    </transition>
    <transition>
      <source ref="id6"/>
      <target ref="id7"/>
      <label kind="synchronisation" x="76" y="-62">opened?</label>
      <label kind="assignment" x="76" y="-46">called[at] = false, y = 0</label>
      <nail x="66" y="-26"/>
      <nail x="200" y="-26"/>
    </transition>
    <transition>
      <source ref="id7"/>
      <target ref="id6"/>
      <label kind="synchronisation" x="110" y="30">closed?</label>
      <label kind="assignment" x="110" y="46">y = 0</label>
      <nail x="200" y="26"/>
      <nail x="66" y="26"/>
    </transition>
    <transition>
      <source ref="id7"/>
      <target ref="id7"/>
      <label kind="select" x="190" y="-138">f : floor_t</label>
      <label kind="guard" x="190" y="-122">5 &lt;= y &amp;&amp; y &lt;= 25 &amp;&amp; !called[f]</label>
      <label kind="synchronisation" x="190" y="-106">call[f]!</label>
      <label kind="assignment" x="190" y="-90">called[f] = true</label>
      <nail x="234" y="-70"/>
      <nail x="286" y="-70"/>
    </transition>
    <transition>
      <source ref="id7"/>
      <target ref="id8"/>
      <label kind="guard" x="296" y="48">5 &lt;= y &amp;&amp; y &lt;= 25</label>
      <label kind="synchronisation" x="296" y="64">block!</label>
      <label kind="assignment" x="296" y="80">y = 0</label>
      <nail x="290" y="40"/>
      <nail x="290" y="110"/>
    </transition>
    <transition>
      <source ref="id8"/>
      <target ref="id7"/>
      <label kind="guard" x="176" y="84">y &gt;= 10</label>
      <label kind="synchronisation" x="176" y="100">clear!</label>
      <label kind="assignment" x="176" y="116">y = 0</label>
      <nail x="230" y="110"/>
      <nail x="230" y="40"/>
    </transition>
  </template>
  <system>system Panel, Car, Passengers;</system>
</nta>
