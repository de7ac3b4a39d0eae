<?xml version="1.0" encoding="UTF-8"?>
<note topic="biology" year="2021">
  <title>How bees give directions</title>
  <section>
    <title>The dance</title>
    <p>A forager that finds flowers flies home and dances on the comb. The angle of her run, against the vertical,
      is the angle of the flowers against the <em>sun</em>.</p>
    <p>The longer the run, the further the flight: about a second for each kilometre.</p>
  </section>
  <section>
    <title>Cloudy days</title>
    <p>Bees see polarised light, so a patch of blue sky tells them where the sun is.</p>
  </section>
</note>
