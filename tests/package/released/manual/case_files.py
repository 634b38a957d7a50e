from pathlib import Path

import epimesa as em

Path("flu.csv").write_text("""Influenza by day
Date;District;Cases
30.03.2020;North;987
31.03.2020;North;1.234
01.04.2020;North;n/a
02.04.2020;North;1.410
Total;;3.631
""")
data = em.read_cases("flu.csv")
print(data.attrs["account"])

Path("patients.csv").write_text("id,age,onset\n1,29,23-May-14\n2,43,25-May-14\n3,36,25-May-14\n")
assert em.read_cases("patients.csv")["cases"].tolist() == [1, 0, 2]

Path("totals.csv").write_text("day,total\n0,2\n1,5\n2,12\n3,10\n4,15\n")
assert em.read_cases("totals.csv", cumulative=True)["total"].tolist() == [2, 3, 5, 0, 5]
