<?xml version="1.0" encoding="UTF-8"?>
<note topic="astronomy" year="2019">
  <title>What moves the tides</title>
  <section>
    <title>Two bulges</title>
    <p>The Moon pulls harder on the near side of the Earth than on the far side, which stretches the sea into two bulges.</p>
  </section>
  <section>
    <title>Spring and neap</title>
    <p>When the Sun and the Moon line up, their pulls add and the <em>spring tides</em> run high.</p>
    <p>A week later they pull at right angles, and the tide is slight. Naïve tables that leave out the coast's shape err by hours.</p>
  </section>
</note>
