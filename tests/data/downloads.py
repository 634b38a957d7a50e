"""One invented epidemic in three regions, laid out as the well-known downloads are."""

import io

import numpy as np
import pandas as pd

DATES = pd.date_range("2020-03-05", periods=30)
_DAYS = np.arange(len(DATES))
NEW = {
    name: np.rint(height * np.exp(-(((_DAYS - peak) / 6) ** 2))).astype(int) + _DAYS % 3
    for name, height, peak in [("Alba", 400, 12), ("Borea", 90, 16), ("Cirra", 1500, 19)]
}


def file(text):
    return io.BytesIO(text.encode())


def _long(header, row, regions=NEW, newest_first=False):
    lines = [
        row.format(
            date=date,
            name=name,
            code=name[:2].upper(),
            number=number,
            new=new[day],
            total=new[: day + 1].sum(),
            change=new[day] - new[max(day - 1, 0)],
            active=new[max(day - 5, 0) : day + 1].sum(),
            dead=new[day] // 40,
            all_dead=(new[: day + 1] // 40).sum(),
            rate=new[day] / 7,
            hour=17 + day % 2,
        )
        for number, (name, new) in enumerate(regions.items(), start=1)
        for day, date in enumerate(DATES)
    ]
    return "\n".join([header, *(lines[::-1] if newest_first else lines)]) + "\n"


def _wide(header, labels):
    top = ",".join(f"{date.month}/{date.day}/{date:%y}" for date in DATES)
    rows = [
        f"{label},{','.join(map(str, new.cumsum()))}" for label, new in zip(labels, NEW.values(), strict=True)
    ]
    return "\n".join([f"{header},{top}", *rows])


JOHNS_HOPKINS = _wide(
    "Province/State,Country/Region,Lat,Long", [',"Alba, South",33.9,67.7', "Borea,Nord,-35.4,149", ",Nord,,"]
)
JOHNS_HOPKINS_COUNTIES = _wide(
    "UID,iso2,code3,FIPS,Admin2,Province_State,Lat,Long_,Combined_Key,Population",
    [
        '84001001,US,840,1001.0,Alba,West,32.5,-86.6,"Alba, West",55869',
        '84002003,US,840,2003.0,Borea,Nord,30.7,-87.7,"Borea, Nord",223234',
        '84002005,US,840,2005.0,Cirra,Nord,31.8,-85.3,"Cirra, Nord",24686',
    ],
)
WHO = _long(
    "\ufeffDate_reported,Country_code,Country,WHO_region,New_cases,Cumulative_cases,New_deaths,Cumulative_deaths",
    "{date:%F},{code},{name},EURO,{new},{total},{dead},{all_dead}",
)
ECDC = _long(
    "dateRep,day,month,year,cases,deaths,countriesAndTerritories,geoId,popData2019,continentExp,"
    "Cumulative_number_for_14_days_of_COVID-19_cases_per_100000",
    "{date:%d/%m/%Y,%d,%m,%Y},{new},{dead},{name},{code},3804175{number},Europe,{rate:.8f}",
    newest_first=True,
)
OUR_WORLD_IN_DATA = _long(
    "iso_code,continent,location,date,total_cases,new_cases,new_cases_smoothed,total_deaths,new_deaths,"
    "new_cases_per_million,reproduction_rate,icu_patients,tests_units,median_age,population,excess_mortality",
    "{code},Asia,{name},{date:%F},{total}.0,{new}.0,{rate:.3f},{all_dead}.0,{dead}.0,"
    "{rate:.3f},-0.02,,tests performed,18.6,41128772.0,{change}.5",
)
NEW_YORK_TIMES = _long(
    "date,county,state,fips,cases,deaths", "{date:%F},{name},Nord,0600{number},{total},{all_dead}"
)
ITALY = _long(
    "data,stato,terapia_intensiva,totale_positivi,variazione_totale_positivi,nuovi_positivi,deceduti,"
    "casi_da_screening,totale_casi,tamponi,note",
    "{date:%F}T{hour}:00:00,ITA,{dead},{active},{change},{new},{all_dead},,{total},{total}0,",
    {"Alba": NEW["Alba"]},
)
BRAZIL = _long(
    "epi_week,date,country,state,city,newDeaths,deaths,newCases,totalCases,totalCases_per_100k_inhabitants",
    "{date:%U},{date:%F},Brazil,{name},TOTAL,{dead},{all_dead},{new},{total},{rate:.5f}",
    NEW | {"TOTAL": sum(NEW.values())},
)
JAPAN = _long(
    "year,month,date,prefectureNameJ,prefectureNameE,testedPositive,peopleTested,discharged,deaths",
    "{date:%Y,%m,%d},県{number},{name},{total},{total}0,,{all_dead}",
)
