<?xml version="1.0" encoding="UTF-8"?>
<note topic="astronomy" year="2024">
  <title>Why eclipses are rare</title>
  <section>
    <title>A tilted orbit</title>
    <p>The orbit of the Moon is tilted by five degrees, so at most new moons its shadow misses the Earth.</p>
    <p>The Sun is 400 times wider than the Moon and 400 times further off, so the Moon can just cover the Sun.</p>
  </section>
  <section>
    <title>The saros</title>
    <p>Nearly the same eclipse returns after 18 years and 11 days, a third of the way round the globe.</p>
  </section>
</note>
