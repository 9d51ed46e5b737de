"""The Konica Minolta CS-2000 spectroradiometer, and the booth procedure for paint."""
